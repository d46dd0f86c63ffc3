"""How close a template is to the true background, and how much signal its classifier finds."""

from dataclasses import replace
from functools import partial

import numpy as np

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import AUC, LOOSE_SIC, SIC, evaluated

SEEDS = range(51, 54)
SPLITS = 3  # of the events into training and test, over which the AUC is averaged
ENSEMBLE = {
    "model": {"class_path": "sigma_lightning.FlowEnsemble", "init_args": {"flows": 2}},
    "trainer": {"max_steps": 1500},  # the default fit of a million events has 3,000
}


def measure(work: Work, seed: int, fit: fits.Fit, independent: str | None = None, with_sic: bool = True) -> Measured:
    """Without a file of `independent` background, the AUC is against the data's own."""
    if independent is None:
        found = evaluated(work, fit(work, seed), seed)
        return {name: found[name] for name in ("auc", "sic", "loose_sic")}
    from benchmarks.internals.classifiers import auc_between

    true, run = fits.read(work.file(independent)), fit(work, seed)
    template = sl.Interpolator(run).template(fits.WINDOW, seed=seed)
    true = true[template.window.contains(true.mass)]
    found = {"auc": np.mean([auc_between(template.features, true.features, split) for split in range(SPLITS)])}
    templates = {
        "sic": template,
        "small_sic": replace(template, mass=template.mass[: len(true)], features=template.features[: len(true)]),
        "true_sic": replace(template, mass=true.mass, features=true.features),
    }
    return found | {name: evaluated(work, run, seed, own)["sic"] for name, own in templates.items() if with_sic}


def _pythia(label: str, injected: int, config: fits.Config | None = None) -> Case:
    fit = partial(fits.labelled, injected=injected, config=config)
    return Case(label, SEEDS, fit=fit, independent=fits.PYTHIA_EXTRA, with_sic=not config)


BENCHMARK = Benchmark(
    "templates",
    measure,
    "Injected",
    [
        AUC,
        LOOSE_SIC,
        SIC,
        Column("With a small template", "small_sic", least_error=0.3),
        Column("With true background", "true_sic", least_error=0.3),
    ],
    full=[
        _pythia("1,000", 1000),
        _pythia("500", 500),
        _pythia("1,000, fit three times as long", 1000, {"trainer": {"max_steps": 9000}}),
        _pythia("1,000, two flows, each half as long", 1000, ENSEMBLE),
    ],
    quick=[Case("200", range(1, 6), fit=partial(fits.small_toy, injected=200))],
)
