"""Resonant anomaly detection with a single interpolated flow-matching model.

The names in `__all__` are the public API. The modules beneath are private, and may change.
"""

import gc
import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Anode",
    "Background",
    "Bernstein",
    "BreitWigner",
    "CalibrationResult",
    "Classifier",
    "CrosscheckResult",
    "CrystalBall",
    "Dijet",
    "EvaluationResult",
    "EventData",
    "Events",
    "ExponentialPolynomial",
    "ExportResult",
    "FlowEnsemble",
    "FlowMatching",
    "Gaussian",
    "InjectionResult",
    "Interpolator",
    "LaCathode",
    "LightningClassifier",
    "LimitResult",
    "Network",
    "Neural",
    "PeakShape",
    "ProbabilityPath",
    "RAnode",
    "Result",
    "Run",
    "RunFolder",
    "ScanResult",
    "ScoreResult",
    "Sidebands",
    "SigmaError",
    "Simulation",
    "SklearnClassifier",
    "StudyResult",
    "Table",
    "Template",
    "TemplateQuery",
    "TemplateSource",
    "TemplatesAtFitEnd",
    "TrainingEvents",
    "Trees",
    "Window",
    "calibrate",
    "crosscheck",
    "download",
    "evaluate",
    "export",
    "fit",
    "inject",
    "limit",
    "load",
    "scan",
    "score",
    "simulate",
    "study",
]

if TYPE_CHECKING:
    from sigma_lightning.data.events import Events
    from sigma_lightning.data.module import EventData
    from sigma_lightning.data.window import Window
    from sigma_lightning.dijets.simulation import simulate
    from sigma_lightning.errors import SigmaError
    from sigma_lightning.flow.ensemble import FlowEnsemble
    from sigma_lightning.flow.module import FlowMatching
    from sigma_lightning.flow.own_network import Network
    from sigma_lightning.flow.paths import ProbabilityPath
    from sigma_lightning.inference.spectrum.backgrounds import Background, Bernstein, Dijet, ExponentialPolynomial
    from sigma_lightning.inference.spectrum.shapes import BreitWigner, CrystalBall, Gaussian, PeakShape
    from sigma_lightning.report.table import Table
    from sigma_lightning.scoring.classifier import Classifier, TrainingEvents
    from sigma_lightning.scoring.methods.anode import Anode
    from sigma_lightning.scoring.methods.lightning_adapter import LightningClassifier
    from sigma_lightning.scoring.methods.neural import LaCathode, Neural
    from sigma_lightning.scoring.methods.r_anode import RAnode
    from sigma_lightning.scoring.methods.sklearn_adapter import SklearnClassifier
    from sigma_lightning.scoring.methods.trees import Trees
    from sigma_lightning.tables.downloads import download
    from sigma_lightning.templates.interpolator import Interpolator
    from sigma_lightning.templates.prediction import TemplatesAtFitEnd
    from sigma_lightning.templates.samples import Sidebands, Simulation
    from sigma_lightning.templates.source import TemplateQuery, TemplateSource
    from sigma_lightning.templates.template import Template
    from sigma_lightning.training.run import Run
    from sigma_lightning.training.run_folder import RunFolder
    from sigma_lightning.workflows.crosschecks.crosscheck import crosscheck
    from sigma_lightning.workflows.fitting import fit
    from sigma_lightning.workflows.publication.calibrate import calibrate
    from sigma_lightning.workflows.publication.export import export
    from sigma_lightning.workflows.publication.limit import limit
    from sigma_lightning.workflows.publication.score import score
    from sigma_lightning.workflows.results.base import Result
    from sigma_lightning.workflows.results.comparisons import EvaluationResult, InjectionResult, StudyResult
    from sigma_lightning.workflows.results.loading import load
    from sigma_lightning.workflows.results.searches import (
        CalibrationResult,
        CrosscheckResult,
        ExportResult,
        LimitResult,
        ScanResult,
        ScoreResult,
    )
    from sigma_lightning.workflows.searches.evaluate import evaluate
    from sigma_lightning.workflows.searches.inject import inject
    from sigma_lightning.workflows.searches.scan import scan
    from sigma_lightning.workflows.studies.grid import study

# Imported on first use, so that `--help` does not wait for PyTorch.
_MODULES = {
    "download": "tables.downloads",
    "simulate": "dijets.simulation",
    "Events": "data.events",
    "EventData": "data.module",
    "Window": "data.window",
    "FlowEnsemble": "flow.ensemble",
    "FlowMatching": "flow.module",
    "Network": "flow.own_network",
    "ProbabilityPath": "flow.paths",
    **dict.fromkeys(["Background", "Bernstein", "Dijet", "ExponentialPolynomial"], "inference.spectrum.backgrounds"),
    **dict.fromkeys(["BreitWigner", "CrystalBall", "Gaussian", "PeakShape"], "inference.spectrum.shapes"),
    "RunFolder": "training.run_folder",
    "SigmaError": "errors",
    "Interpolator": "templates.interpolator",
    "TemplatesAtFitEnd": "templates.prediction",
    "Anode": "scoring.methods.anode",
    "Classifier": "scoring.classifier",
    "TrainingEvents": "scoring.classifier",
    "LaCathode": "scoring.methods.neural",
    "Neural": "scoring.methods.neural",
    "RAnode": "scoring.methods.r_anode",
    "Trees": "scoring.methods.trees",
    "SklearnClassifier": "scoring.methods.sklearn_adapter",
    "LightningClassifier": "scoring.methods.lightning_adapter",
    "TemplateSource": "templates.source",
    "TemplateQuery": "templates.source",
    "Sidebands": "templates.samples",
    "Simulation": "templates.samples",
    "Template": "templates.template",
    "Run": "training.run",
    "evaluate": "workflows.searches.evaluate",
    "fit": "workflows.fitting",
    "inject": "workflows.searches.inject",
    "scan": "workflows.searches.scan",
    "calibrate": "workflows.publication.calibrate",
    "crosscheck": "workflows.crosschecks.crosscheck",
    "limit": "workflows.publication.limit",
    "score": "workflows.publication.score",
    "export": "workflows.publication.export",
    "study": "workflows.studies.grid",
    "Table": "report.table",
    "Result": "workflows.results.base",
    "load": "workflows.results.loading",
    **dict.fromkeys(
        ["CalibrationResult", "CrosscheckResult", "ExportResult", "LimitResult", "ScanResult", "ScoreResult"],
        "workflows.results.searches",
    ),
    **dict.fromkeys(["EvaluationResult", "InjectionResult", "StudyResult"], "workflows.results.comparisons"),
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    collecting = gc.isenabled()
    gc.disable()  # the collector would take a fifth of the time of PyTorch's and Lightning's imports
    try:
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    finally:
        if collecting:
            gc.enable()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
