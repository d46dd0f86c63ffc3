"""A classifier or a source of templates, from whatever a user gives or a scan has stored."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning import LightningModule
from sklearn.base import BaseEstimator

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import class_path, find, rebuild, remember
from sigma_lightning.scoring.classifier import Classifier
from sigma_lightning.scoring.methods.anode import Anode
from sigma_lightning.scoring.methods.lightning_adapter import LightningClassifier
from sigma_lightning.scoring.methods.neural import LaCathode, Neural
from sigma_lightning.scoring.methods.r_anode import RAnode
from sigma_lightning.scoring.methods.sklearn_adapter import SklearnClassifier
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.templates.samples import Sidebands, Simulation
from sigma_lightning.templates.source import TemplateSource
from sigma_lightning.workflows.searches.model_parts import named_class

CLASSIFIERS = {"trees": Trees, "neural": Neural, "lacathode": LaCathode, "anode": Anode, "r-anode": RAnode}
SOURCES = {"sidebands": Sidebands, "cwola": Sidebands, "simulation": Simulation}


def _as_stored(given: Any) -> Any:
    """A class stands for its object without arguments."""
    if not isinstance(given, type):
        return given
    remember([given])
    return {"class_path": class_path(given)}


def classifier_named(given: Any) -> Classifier:
    """An estimator of scikit-learn or a `LightningModule` gets its adapter."""
    match given := _as_stored("trees" if given is None else given):
        case Classifier():
            return given
        case BaseEstimator():
            return SklearnClassifier(given)
        case LightningModule():
            return LightningClassifier(given)
        case str() if given.lower() in SOURCES:
            raise SigmaError(f"{given} is a template, and works with any classifier. Give it as --template.")
    if not (isinstance(given, Mapping) and "class_path" in given):
        given = named_class(given, CLASSIFIERS, Classifier, "--classifier", ", ".join(CLASSIFIERS))
    cls = find(given["class_path"], object)
    if issubclass(cls, LightningModule) and not issubclass(cls, Classifier):
        return LightningClassifier(cls, given.get("init_args"))
    is_estimator = issubclass(cls, BaseEstimator) and not issubclass(cls, Classifier)
    return SklearnClassifier(given) if is_estimator else rebuild(given, Classifier)


def source_named(given: Any) -> TemplateSource | None:
    """None stands for the run's flow, and a file for simulated background."""
    if given is None or isinstance(given, TemplateSource):
        return given
    if isinstance(given, str) and given.lower() == "flow":
        return None
    if isinstance(given, os.PathLike) or (isinstance(given, str) and is_file_name(given)):
        return Simulation(os.fspath(given))
    if not (isinstance(given := _as_stored(given), Mapping) and "class_path" in given):
        given = named_class(given, SOURCES, TemplateSource, "--template", "flow, sidebands, a file")
    return rebuild(given, TemplateSource)


def is_file_name(text: str) -> bool:
    """Whether it is a file, or is meant as one. A class path has no folder, and ends in a capitalised name."""
    name = text.partition("(")[0]
    return os.sep in name or ("." in name and name.rpartition(".")[2].islower()) or Path(name).is_file()
