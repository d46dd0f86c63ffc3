"""The examples in the docstrings. They may use `sl`, `np`, `torch`, `nn`, `lightning`, `events.h5` and `runs/first`."""

import doctest
import shutil

import lightning
import numpy as np
import pytest
import torch

import sigma_lightning as sl

OF_SEARCHES = [pytest.mark.slow, pytest.mark.release]
SEARCHES = {  # the names whose examples share a search
    "evaluate": ["evaluate", "EvaluationResult"],
    "stages": ["Classifier", "TemplateSource", "Sidebands", "Simulation"],
    "inject": ["inject", "InjectionResult"],
    "limit": ["limit", "LimitResult"],
    "study": ["study", "StudyResult"],
    "crosscheck": ["crosscheck", "CrosscheckResult"],
    "scan": ["scan", "score", "export", "calibrate", "load", "Result", "Table"]
    + [f"{kind}Result" for kind in ("Scan", "Calibration", "Export", "Score")],
}
GROUPS = {name: [name] for name in sl.__all__ if not any(name in own for own in SEARCHES.values())} | SEARCHES


@pytest.mark.filterwarnings("ignore:The number of training batches")
@pytest.mark.parametrize("group", [pytest.param(n, marks=OF_SEARCHES * (n in SEARCHES)) for n in GROUPS])
def test_each_public_name_has_an_example_that_runs(group, run, toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(toy, "events.h5")
    shutil.copytree(run.path, "runs/first")
    names = {"sl": sl, "np": np, "torch": torch, "nn": torch.nn, "lightning": lightning, "__name__": "example"}
    for name in GROUPS[group]:
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
        for test in doctest.DocTestFinder().find(getattr(sl, name), name, globs=names):
            runner.run(test)
        assert runner.tries and not runner.failures
