"""The examples in the docstrings. They may use `sl`, `np`, `torch`, `nn`, `lightning`, `events.h5` and `runs/first`."""

import doctest
import shutil

import lightning
import numpy as np
import pytest
import torch

import sigma_lightning as sl

SLOW = "calibrate", "evaluate", "export", "inject", "limit", "scan", "score", "study"


@pytest.mark.filterwarnings("ignore:The number of training batches")
@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in sl.__all__])
def test_each_public_name_has_an_example_that_runs(name, run, toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(toy, "events.h5")
    shutil.copytree(run.path, "runs/first")
    names = {"sl": sl, "np": np, "torch": torch, "nn": torch.nn, "lightning": lightning, "__name__": "example"}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    for test in doctest.DocTestFinder().find(getattr(sl, name), name, globs=names):
        runner.run(test)
    assert runner.tries and not runner.failures
