"""A guided search in a scan's folder: the key `guided` of `scan.json`, and its best classifier."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_arrays, write_bytes
from sigma_lightning.inference.guided.classifier import GuidedScorer
from sigma_lightning.inference.guided.findings import GuidedFinding, GuidedResult
from sigma_lightning.inference.guided.parameters import Parameter
from sigma_lightning.inference.significance.scan import ScanResult
from sigma_lightning.inference.trials import z_of
from sigma_lightning.report.guided import guided_answer
from sigma_lightning.workflows.searches.result_keys import paired
from sigma_lightning.workflows.searches.scan_file import CLASSIFIERS, bounds

_CLASSIFIER = Path(CLASSIFIERS, "guided.npz")


def _global(log_p: float | None) -> dict[str, float | None]:
    if log_p is None:
        return {"global_z": None, "global_p": None}
    return {"global_z": max(0.0, z_of(log_p)), "global_p": math.exp(log_p)}


def _parameter(own: Parameter) -> dict[str, Any]:
    return asdict(own) | {"low": own.value - own.error, "high": own.value + own.error}


def _finding(result: GuidedResult, own: GuidedFinding, features: Sequence[str]) -> dict[str, Any]:
    (events, error), claims = own.events, not own.failure
    return {
        **bounds(own.region.window),
        "signal": own.signal,
        "hypothesis": dict(zip(result.parameters, own.values, strict=True)),
        "mass": paired(own.best.shape.mass),
        "width": paired(own.best.shape.width),
        "local_z": own.best.z if claims else None,
        **_global(result.log_global_p(own) if claims else None),
        "signal_events": events,
        "signal_events_error": error,
        "parameters": [_parameter(each) for each in own.parameters if claims],
        "features": [features[column] for column in own.columns],
        "hypotheses": own.hypotheses,
        "goodness": asdict(own.best.model.goodness),
        "failed_check": own.failure,
    }


@dataclass(frozen=True)
class GuidedScan:
    """A search's `result`, and the file in which a job has left the `classifier` of its highest excess."""

    result: GuidedResult
    classifier: Path | None

    def record(self, scan: ScanResult, data: Events) -> dict[str, Any]:
        result, highest = self.result, self.result.highest
        return {
            "answer": guided_answer(result, data),
            **_global(result.log_global_p(highest) if highest else None),
            "both_searches": _global(result.log_p_of_both(scan)),
            "hypotheses": result.trials,
            "simulated_signals": result.signals,
            "spacing": result.spacing,
            "windows": [_finding(result, each, data.feature_names) for each in result.ranked],
            "warnings": list(result.warnings),
            "classifier_sha256": self.classifier and fingerprint(self.classifier),
        }

    def write_classifier(self, out: Path) -> None:
        if self.classifier:
            write_bytes(out / _CLASSIFIER, self.classifier.read_bytes())


def read_scorer(scan: Path, summary: Mapping[str, Any], window: Window) -> tuple[GuidedScorer, Path]:
    """The classifier of a scan's highest guided excess, which must lie in this `window`, and its file."""
    if not (guided := summary.get("guided")) or not guided["classifier_sha256"]:
        raise SigmaError(f"The scan in {scan} has no guided result. Scan with --signals, or leave --guided out.")
    if (own := Window.between(guided["windows"][0]["low"], guided["windows"][0]["high"])) != window:
        edges = " ".join(f"{edge:.12g}" for edge in own.edges)
        raise SigmaError(f"The guided classifier is that of the highest guided excess. Give --window {edges}.")
    if not (path := scan / _CLASSIFIER).is_file() or fingerprint(path) != guided["classifier_sha256"]:
        raise SigmaError(f"{path} is missing, or not the file that the scan wrote. Run `scan` again to restore it.")
    return GuidedScorer.of_arrays(read_arrays(path)), path
