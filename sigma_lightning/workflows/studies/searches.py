"""A study's whole searches: each method's SIC, Z and time, on the fit that they share."""

import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.events import Events
from sigma_lightning.data.locations import locate
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.parts import describe_publicly, name_of
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.classifier import Classifier
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.templates.source import TemplateSource
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.results.searches import ScanResult
from sigma_lightning.workflows.searches.comparison import in_window
from sigma_lightning.workflows.searches.evaluate import evaluate
from sigma_lightning.workflows.searches.guided_record import read_scorer
from sigma_lightning.workflows.searches.guiding_options import GuidingOptions
from sigma_lightning.workflows.searches.scan import scan
from sigma_lightning.workflows.searches.stage_checks import check_pair, require, tried_classifier
from sigma_lightning.workflows.searches.stage_names import SOURCES, classifier_named, source_named
from sigma_lightning.workflows.searches.stages import code_of
from sigma_lightning.workflows.template_requests import RunAddress

_KEYS = "name", "classifier", "template", "signals", "parameters", "signal_weight"
_OF_SIC = "sic_at_1e-3", "max_sic", "sic_curve"


def _absolute(name: str) -> str:
    """A worker has a working folder of its own."""
    return name if "://" in name else str(Path(name).absolute())


@dataclass(frozen=True)
class Search:
    """One entry of a study's `searches`. If its `guiding` has signals, its figures are those of the guided search."""

    name: str
    classifier: Classifier
    source: TemplateSource | None
    guiding: GuidingOptions

    @classmethod
    def of(cls, given: Any) -> Self:
        """From a classifier, a built-in template, or a mapping of options."""
        if not isinstance(given, Mapping) or "class_path" in given:
            is_source = isinstance(given, TemplateSource) or str(given).partition("(")[0].lower() in SOURCES
            given = {"template" if is_source else "classifier": given}
        if unknown := given.keys() - set(_KEYS):
            raise SigmaError(
                f"A study's search has no setting {min(map(str, unknown))!r}. It takes {', '.join(_KEYS)}."
            )
        classifier, source = classifier_named(given.get("classifier")), source_named(given.get("template"))
        signals, parameters, weight = map(given.get, _KEYS[3:])
        guiding = GuidingOptions().changed(signals, parameters or None, weight, has_run=True, blind=False)
        named = [(given.get(key), part) for key, part in (("classifier", classifier), ("template", source)) if part]
        words = [text if isinstance(text, str) else name_of(part) for text, part in named if text is not None]
        if guiding.signals and words:
            raise SigmaError("A guided search has its own classifier and the flow's template. List the two apart.")
        name = given.get("name") or " against ".join(words) or ("guided" if guiding.signals else "trees")
        return cls(str(name), classifier, source, replace(guiding, signals=[*map(_absolute, guiding.signals)]))

    @property
    def slug(self) -> str:
        """The name as a part of a folder's, which no other name has."""
        return re.sub(r"\W+", "_", self.name, flags=re.ASCII)[:40] + f"-{digest(self.name)[:4]}"

    def record(self) -> dict[str, Any]:
        template = None if self.source is None else describe_publicly(self.source)
        if self.guiding.signals:
            return {"name": self.name, **vars(self.guiding)}
        return {"name": self.name, "classifier": describe_publicly(self.classifier), "template": template}

    def settings(self, events: Events) -> list[Any]:
        """All that its jobs depend on. A user's classifier is tried on data like these `events`."""
        check_pair(self.classifier, self.source)
        if self.source is not None:
            require(self.source, TemplateSource, "sample")
        return [
            self.record(),
            [fingerprint(path) for path in locate(self.guiding.signals)] if self.guiding.signals else [],
            code_of(self.classifier),
            code_of(self.source),
            tried_classifier(self.classifier, events),
        ]


def searches_of(given: Any) -> list[Search]:
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise SigmaError(f"The study's searches are {given!r}. Give a list, as in [trees, r-anode].")
    found = [*map(Search.of, given)]
    names = [each.name for each in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise SigmaError(f"The study has the search {twice[0]!r} twice. Give each its own `name`.")
    return found


def _of_guided(run: Run, window: Window, found: ScanResult) -> dict[str, Any]:
    """The Z after the trials of all signals, and the SIC of the classifier of the best one."""
    guided, dataset = found["guided"], run.dataset
    if not guided["windows"]:
        raise SigmaError(guided["answer"])
    figures = {"local_z": guided["global_z"], "failed_check": guided["windows"][0]["failed_check"]}
    if not guided["classifier_sha256"]:
        return figures
    assert dataset.reserved is not None and dataset.events.label is not None
    samples = (in_window(each, window) for each in (dataset.reserved, dataset.events[~dataset.events.label]))
    scorer = read_scorer(
        found.folder, found, Window.between(guided["windows"][0]["low"], guided["windows"][0]["high"])
    )[0]
    sic = to_record(metrics.sic(*(scorer(each.features, each.mass) for each in samples)))
    return figures | {key: sic[key] for key in _OF_SIC}


def search_job(
    folder: Path, address: RunAddress, window: Window, search: Search, config: ClassifierConfig, seed: int
) -> dict[str, Any]:
    """Run `scan` and `evaluate` in one window, as a user would. Their reports stay in the folder."""
    run, width = Run(address.path, list(address.data)), np.subtract(window.high, window.low).tolist()
    chosen = search.classifier
    if type(chosen) is Trees:  # a fit serves studies with other settings of the trees
        chosen = Trees(**asdict(config) | chosen.settings)
    options: dict[str, Any] = {"classifier": chosen, "template": search.source or "flow", "seed": seed, "workers": 1}
    guiding = vars(search.guiding) if search.guiding.signals else {}
    run.dataset  # noqa: B018 (reading the events is no part of a method's time)
    start = time.perf_counter()
    found = scan(run, folder / "scan", range=window.edges, width=width, accelerator="cpu", **options, **guiding)
    seconds, own = time.perf_counter() - start, next(iter(found["windows"]), None)
    if own is None or own["no_classifier"]:
        raise SigmaError(own["no_classifier"] if own else found["skipped"][0]["reason"])
    if guiding:
        return _of_guided(run, window, found) | {"scan_seconds": seconds}
    judged = evaluate(run, out=folder / "evaluation", window=window.edges, **options)
    figures = {key: own[key] for key in ("local_z", "score_z", "failed_check")}
    return figures | {key: judged.get(key) for key in _OF_SIC} | {"scan_seconds": seconds}
