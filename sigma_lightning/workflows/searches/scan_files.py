"""What both kinds of scan are asked for, and the files that both write."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigma_lightning.data.weights import picked
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import atomic, check_format, csv_line, digest, read_arrays, read_json, write_json
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.searches.classifier_files import remove_classifiers
from sigma_lightning.workflows.searches.window_counts import COUNTS
from sigma_lightning.workflows.searches.window_jobs import SCORES

FORMAT_VERSION, BOX_FORMAT_VERSION = 1, 2  # of a scan in one mass, and in two
SCAN, CALIBRATION = "scan.json", "calibration.json"
_NEEDED = {
    "blind",
    "windows",
    "peaks",
    "global_p",
    "classifier",
    "method",
    "seed",
    "mass_name",
    "unit",
    "mass_fixing_features",
}
_LINES = 2**14  # of scores, formatted at once
Significance = Literal["fit"]


@dataclass(frozen=True)
class ScanOptions:
    """The arguments of `scan`, checked. `span` is its `range`; `widths` and `steps` have one for each mass."""

    span: list[float] | None
    widths: list[float] | None
    steps: list[float] | None
    method: Method
    config: Classifier
    seed: int
    workers: int | None
    scheduler: str | None
    blind: bool = False

    @property
    def width(self) -> float | None:
        """In the first mass."""
        return self.widths[0] if self.widths else None

    @property
    def step(self) -> float | None:
        """In the first mass."""
        return self.steps[0] if self.steps else None

    def record(self, run: Run) -> dict[str, Any]:
        """The keys of `scan.json` that say what was searched, and how."""
        events = run.dataset.events
        boxes = len(events.mass_names) > 1
        arguments = {"width": self.widths if boxes else self.width, "step": self.steps if boxes else self.step}
        arguments |= {"method": self.method, "significance": "fit", "seed": self.seed, "blind": self.blind}
        return {
            "format_version": BOX_FORMAT_VERSION if boxes else FORMAT_VERSION,
            "mass_name": list(events.mass_names) if boxes else events.mass_names[0],
            "feature_names": list(events.feature_names),
            "unit": events.unit,
            "weighted": events.weight is not None,
            "files": run.source.files,
            "method": self.method,
            "significance": "fit",
            "classifier": asdict(self.config),
            "seed": self.seed,
            "blind": self.blind,
            "provenance": provenance(run, {**arguments, "members": self.config.members, "range": self.span}),
        }


def bounds(window: Window) -> dict[str, float]:
    """The keys by which `scan.json` names a window."""
    return {"low": window.low[0], "high": window.high[0]}


def window_scores(run: Run, window: Window, job: Job | None) -> dict[str, np.ndarray]:
    """The `source`, `row`, `mass` and `score` of a window's events. Without a classifier every score is 0."""
    if job is not None:
        return read_arrays(job.folder / SCORES)
    events = run.dataset.events[window.contains(run.dataset.events.mass)]
    return {"source": events.file, "row": events.row, "mass": events.mass[:, 0], "score": np.zeros(len(events))}


def _encoded(cells: Sequence[Any]) -> bytes:
    return csv_line(cells, end="").encode(errors="backslashreplace")


def scores_header(weighted: bool) -> bytes:
    return csv_line(["file", "row", "mass", "low", "high", "score", *["weight"] * weighted]).encode()


def score_lines(
    paths: Sequence[str], window: Window, stored: Mapping[str, np.ndarray], weights: np.ndarray | None
) -> Iterator[pa.Buffer]:
    """A window's part of `scores.csv`, from its `window_scores`. There are millions of lines, so Arrow formats them."""
    files = pa.array([_encoded([path]) for path in paths])
    stored = stored if weights is None else {**stored, "weight": weights}
    for start in range(0, len(stored["row"]), _LINES):
        part = {name: column[start : start + _LINES] for name, column in stored.items()}
        numbers = part["row"], part["mass"], part["score"].round(6), *([part["weight"]] if "weight" in part else [])
        row, mass, *rest = (pa.array(column).cast(pa.string()).cast(pa.binary()) for column in numbers)
        cells = files.take(part["source"]), row, mass, _encoded(window.edges), *rest[:-1]
        lines = pc.binary_join_element_wise(*cells, pc.binary_join_element_wise(rest[-1], b"\r\n", b""), b",")
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), b"")[0].as_buffer()


def remove_results(out: Path) -> None:
    """Those of an earlier scan must never stand beside new scores."""
    for name in (SCAN, "report.html", COUNTS):
        (out / name).unlink(missing_ok=True)
    remove_classifiers(out)


def write_scan(out: Path, run: Run, summary: dict[str, Any], jobs: Mapping[Window, Job | None]) -> None:
    events = run.dataset.events
    with atomic(out / "scores.csv") as scores:
        with scores.open("wb") as file:
            file.write(scores_header(events.weight is not None))
            for window, job in jobs.items():
                weights = picked(events.weight, window.contains(events.mass))
                file.writelines(score_lines(run.source.files, window, window_scores(run, window, job), weights))
        remove_results(out)
    write_json(out / SCAN, summary)


def outcome_of(summary: dict[str, Any]) -> str:
    """A digest that changes with a scan's result, but not with where its files are."""
    return digest([summary["provenance"]["run"]["identity"], *(summary[key] for key in ("windows", "blind", "seed"))])


def read_scan(folder: Path, command: str, run: Run | None = None) -> dict[str, Any]:
    """The `scan.json` that a further `command` builds on. It must be of this `run`, if there is one."""
    if not (folder / SCAN).is_file():
        raise SigmaError(f"{folder} holds no finished scan: it has no {SCAN}. Write one with `scan --out {folder}`.")
    found = read_json(folder / SCAN, "Run `scan` again to restore it.")
    damaged = SigmaError(f"{folder / SCAN} is damaged. Run `scan` again to restore it.")
    if not isinstance(found, dict) or "format_version" not in found:
        raise damaged
    check_format(found["format_version"], BOX_FORMAT_VERSION, folder / SCAN)
    if found["format_version"] == BOX_FORMAT_VERSION:
        raise SigmaError(f"The scan in {folder} is in two masses, and `{command}` takes one. Fit and scan with one.")
    if found.get("significance") != "fit" or "provenance" not in found:
        raise SigmaError(
            f"The scan in {folder} is a cut and count, or of an earlier release, and has not stored what `{command}` "
            "needs. Run `scan` again."
        )
    if not found.keys() >= _NEEDED:
        raise damaged
    if run is not None and (stored := found["provenance"]["run"])["identity"] != run.identity:
        raise SigmaError(
            f"The scan in {folder} belongs to another fit, which was in {stored['path']}. Give that as --run, or "
            f"scan {run.path} first."
        )
    return found
