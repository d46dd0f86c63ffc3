"""The stages after the flow that a user chooses: the classifier, and the source of the templates."""

import inspect
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.parts import Part, describe_publicly, is_ours, name_of, section
from sigma_lightning.scoring.classifier import Classifier
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.templates.source import TemplateSource
from sigma_lightning.training.run import Run, is_run
from sigma_lightning.workflows.own_templates import query_for, size_refusal
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.searches.stage_checks import check_pair, check_workers, tried_classifier, tried_source

_STORED_SCORES, _SAME_SCORE = 16, 0.01  # they may differ by this share of their range, as between machines


def _plain_attributes(holder: object) -> dict[str, str]:
    own = vars(holder).items()
    return {name: repr(each) for name, each in own if name[0] != "_" and isinstance(each, int | float | str | None)}


def _text_of(cls: type) -> list[Any]:
    """The source of a class's module. Of a script or a notebook, which also run the search, only the class's own."""
    if cls.__module__ != "__main__" and (file := getattr(sys.modules.get(cls.__module__), "__file__", None)):
        return [fingerprint(file)] if Path(file).is_file() else []
    texts: list[Any] = [_plain_attributes(cls)]
    for method in filter(inspect.isfunction, vars(cls).values()):
        with suppress(OSError):
            texts.append(inspect.getsource(method))
    return texts


def code_of(part: Part | None) -> list[Any]:
    """A user's own code behind a part, and the content of any file or run among its arguments.

    An attribute that is not as its argument had it counts too, since it may have been set afterwards.
    """
    if part is None:
        return []
    libraries = "builtins", "lightning", "sklearn", "torch"
    classes = [*type(part).__mro__, *getattr(part, "adapted", object).__mro__]
    own = [cls for cls in classes if not is_ours(cls) and cls.__module__.partition(".")[0] not in libraries]
    arguments = describe_publicly(part)["init_args"]
    texts = [each for each in arguments.values() if isinstance(each, str)]
    files = filter(os.path.isfile, texts)  # it takes text of any length
    runs = (Run(each).identity for each in filter(os.path.isdir, texts) if is_run(Path(each)))
    others = [pair for pair in _plain_attributes(part).items() if pair[1] != repr(arguments.get(pair[0]))]
    return [*map(_text_of, own), *map(fingerprint, files), *runs, *others]


def _named(classifier: Any, template: Any) -> tuple[Classifier, TemplateSource | None]:
    """The other classifiers import PyTorch, which the default's command and workers need not wait for."""
    if classifier is None and template is None:
        return Trees(), None
    from sigma_lightning.workflows.searches.stage_names import classifier_named, source_named

    return classifier_named(classifier), source_named(template)


@dataclass(frozen=True)
class Stages:
    """A search's `classifier`, and the `source` of its templates if that is not the run's flow.

    Attributes:
        config: The settings of the trees, which also learn the mismatch for toys.
        code: A digest of the user's code and files behind the two.
        behaviour: One of what they gave in a trial. It also follows code that they import.
        trial: The first scores of a user's classifier in that trial, which a later command must find again.
    """

    config: ClassifierConfig
    classifier: Classifier
    source: TemplateSource | None = None
    code: str = ""
    behaviour: str = ""
    trial: tuple[float, ...] = ()

    @classmethod
    def default(cls, config: ClassifierConfig) -> Self:
        return cls(config, Trees().with_config(config))

    @classmethod
    def of(
        cls,
        run: Run,
        classifier: Any = None,
        template: Any = None,
        members: int | None = None,
        span: Window | None = None,
    ) -> Self:
        """From the options of a command. A user's classes are tried on a few events, from within the `span`."""
        config = section(ClassifierConfig, run.config["classifier"], "classifier")
        chosen, source = _named(classifier, template)
        if type(chosen) is Trees:
            config = replace(config, **chosen.settings | ({} if members is None else {"members": members}))
            chosen = chosen.with_config(config)
        elif members is not None:
            raise SigmaError(f"--members is for the trees, and the classifier is {name_of(chosen)}. Leave it out.")
        check_pair(chosen, source)
        scores = tried_classifier(chosen, run.dataset.events)
        code, trials = [*code_of(chosen), *code_of(source)], [*scores, *tried_source(source, run, span)]
        digests = digest(code) if code else "", digest(trials) if trials else ""
        return cls(config, chosen, source, *digests, tuple(map(float, scores[:_STORED_SCORES])))

    @classmethod
    def of_scan(cls, run: Run, scan: Mapping[str, Any]) -> Self:
        """Those of a finished scan, which must still be what they were."""
        config, stored = ClassifierConfig(**scan["classifier"]), scan.get("stages")
        if stored is None:
            return cls.default(config)
        span = scan["provenance"]["arguments"]["range"]
        members = scan["provenance"]["arguments"]["members"]
        found = cls.of(run, stored["classifier"], stored["template"], members, span and Window(*span))
        margin = _SAME_SCORE * np.ptp(found.trial or 0)
        if found.code != stored["code"] or not np.allclose(found.trial, stored["trial"], _SAME_SCORE, margin):
            raise SigmaError(
                "The code or a file behind the scan's classifier or template has changed, so this would not repeat "
                "that scan. Run `scan` again."
            )
        return found

    @property
    def is_trees(self) -> bool:
        return type(self.classifier) is Trees

    def record(self) -> dict[str, Any]:
        """The key `stages` of a result."""
        template = None if self.source is None else describe_publicly(self.source)
        checks = {"code": self.code, "trial": [*self.trial]}
        return {"classifier": describe_publicly(self.classifier), "template": template, **checks}

    @property
    def settings(self) -> list[Any]:
        """All that a job depends on. Trees with as many forests share their jobs."""
        record = self.record() | ({"classifier": None} if self.is_trees else {})
        return [self.config.scorer_settings(), record, self.behaviour]

    @property
    def description(self) -> str | None:
        """A sentence on whatever is not the default."""
        named = {"classifier": None if self.is_trees else self.classifier, "template": self.source}
        own = [f"{role} is {name_of(part)}" for role, part in named.items() if part is not None]
        return f"The {', and the '.join(own)}." if own else None

    def check_workers(self, resources: Resources) -> None:
        """Refuse a part that would not reach the workers."""
        for part in (self.classifier, self.source):
            check_workers(part, resources)

    def refusal(self, run: Run, window: Window) -> str | None:
        """Why the source can give a window no template, if so."""
        return None if self.source is None else size_refusal(self.source, query_for(run, self.source, window, 0))
