"""What a GPU gains: for a default search over the machine's cores, and for the paper's recipe over plain PyTorch."""

import json
import shutil
import time
from typing import Any

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import GLOBAL_Z, timed_command

SEEDS = [52]  # one, so that the tier takes well under ten minutes
EVENTS, INJECTED, TEMPLATE_EVENTS, TEMPLATES = 10**6, 1000, 360_000, 3


def _template_seconds(run: sl.Run, device: str) -> float:
    """Of each template after the first, which also opens the run and fits the shortcut."""
    interpolator, moments = sl.Interpolator(run, device=device), []
    for seed in range(1 + TEMPLATES):
        interpolator.template(fits.WINDOW, n_samples=TEMPLATE_EVENTS, seed=seed)
        moments.append(time.perf_counter())
    return float(np.median(np.diff(moments)))


def search(work: Work, seed: int, device: str) -> Measured:
    """The commands as a user starts them, with their imports and their report."""
    shutil.rmtree(folder := work.scratch / "timed", ignore_errors=True)  # a resumed command would seem faster
    run, out = folder / "run", folder / "scan"
    data = "--data.path", fits.toy_file(work, seed, EVENTS), "--data.n_signal", INJECTED
    fit = timed_command("fit", *data, "--run", run, "--seed_everything", seed, "--trainer.accelerator", device)
    scan = timed_command("scan", "--run", run, "--out", out, "--accelerator", "cpu" if device == "cpu" else "auto")
    return {
        "fit_seconds": fit[0],
        "template_seconds": _template_seconds(sl.Run(run), device),
        "scan_seconds": scan[0],
        "nll": sl.Run(run).manifest["checkpoints"][0]["nll"],
        "global_z": json.loads((out / "scan.json").read_bytes())["global_z"],
    }


def paper(work: Work, seed: int, task: str, **options: Any) -> Measured:
    """A `task` is a method of `PaperRecipe`."""
    from benchmarks.internals.paper_recipe import PaperRecipe

    ours, plain = getattr(PaperRecipe(fits.toy_file(work, seed, EVENTS), seed, **options), task)()
    return {"milliseconds": 1000 * ours, "plain_milliseconds": 1000 * plain, "gain": plain / ours}


BENCHMARKS = [
    Benchmark(
        "gpu-search",
        search,
        "A million toy events",
        [
            Column("`fit` (s)", "fit_seconds", least_error=1),
            Column("Template of 360,000 (s)", "template_seconds", style=".2f", least_error=0.02),
            Column("`scan` (s)", "scan_seconds", least_error=1),
            Column("NLL", "nll", style=".3f", least_error=0.002),
            GLOBAL_Z,
        ],
        gpu=[Case("With the GPU", SEEDS, device="cuda"), Case("On the cores alone", SEEDS, device="cpu")],
    ),
    Benchmark(
        "gpu-paper",
        paper,
        "The paper's recipe",
        [
            Column("Ours (ms)", "milliseconds", style=",.1f"),
            Column("Plain (ms)", "plain_milliseconds", style=",.1f"),
            Column("Gain", "gain"),
        ],
        gpu=[
            Case("A step", SEEDS, task="step"),
            Case("NLL of 36,000 events", SEEDS, task="likelihood"),
            Case("Sampling 36,000 events", SEEDS, task="sampling"),
            Case("The same, ours in 8 midpoint steps", SEEDS, task="sampling_in_fixed_steps"),
        ],
    ),
]
