"""A study's whole searches: each method's SIC, Z and time, on the fit that they share."""

import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.parts import describe_publicly, name_of
from sigma_lightning.scoring.classifier import Classifier
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.templates.source import TemplateSource
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.searches.evaluate import evaluate
from sigma_lightning.workflows.searches.scan import scan
from sigma_lightning.workflows.searches.stage_checks import check_pair, require, tried_classifier
from sigma_lightning.workflows.searches.stage_names import SOURCES, classifier_named, source_named
from sigma_lightning.workflows.searches.stages import code_of
from sigma_lightning.workflows.template_requests import RunAddress

_KEYS = "name", "classifier", "template"
_OF_SIC = "sic_at_1e-3", "max_sic", "sic_curve"


@dataclass(frozen=True)
class Search:
    """One entry of a study's `searches`."""

    name: str
    classifier: Classifier
    source: TemplateSource | None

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
        parts = {
            "classifier": classifier_named(given.get("classifier")),
            "template": source_named(given.get("template")),
        }
        words = [
            given[key] if isinstance(given[key], str) else name_of(part)
            for key, part in parts.items()
            if part and given.get(key) is not None
        ]
        name = str(given.get("name") or " against ".join(words) or "trees")
        return cls(name, *parts.values())  # type: ignore[arg-type]

    @property
    def slug(self) -> str:
        """The name as a part of a folder's, which no other name has."""
        return re.sub(r"\W+", "_", self.name, flags=re.ASCII)[:40] + f"-{digest(self.name)[:4]}"

    def record(self) -> dict[str, Any]:
        template = None if self.source is None else describe_publicly(self.source)
        return {"name": self.name, "classifier": describe_publicly(self.classifier), "template": template}

    def settings(self, events: Events) -> list[Any]:
        """All that its jobs depend on. A user's classifier is tried on data like these `events`."""
        check_pair(self.classifier, self.source)
        if self.source is not None:
            require(self.source, TemplateSource, "sample")
        return [
            self.record(),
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


def search_job(
    folder: Path, address: RunAddress, window: Window, search: Search, config: ClassifierConfig, seed: int
) -> dict[str, Any]:
    """Run `scan` and `evaluate` in one window, as a user would. Their reports stay in the folder."""
    run, width = Run(address.path, list(address.data)), np.subtract(window.high, window.low).tolist()
    chosen = search.classifier
    if type(chosen) is Trees:  # a fit serves studies with other settings of the trees
        chosen = Trees(**asdict(config) | chosen.settings)
    options: dict[str, Any] = {"classifier": chosen, "template": search.source or "flow", "seed": seed, "workers": 1}
    run.dataset  # noqa: B018 (reading the events is no part of a method's time)
    start = time.perf_counter()
    found = scan(run, folder / "scan", range=window.edges, width=width, accelerator="cpu", **options)
    seconds, own = time.perf_counter() - start, next(iter(found["windows"]), None)
    if own is None or own["no_classifier"]:
        raise SigmaError(own["no_classifier"] if own else found["skipped"][0]["reason"])
    judged = evaluate(run, out=folder / "evaluation", window=window.edges, **options)
    figures = {key: own[key] for key in ("local_z", "score_z", "failed_check")}
    return figures | {key: judged.get(key) for key in _OF_SIC} | {"scan_seconds": seconds}
