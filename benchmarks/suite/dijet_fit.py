"""The Z of the Pythia signal in the spectrum alone, against a five-parameter dijet fit with iminuit.

Each seed draws a background from the dijet function that fits the sample above its turn-on, and adds Pythia's own
signal events. So iminuit has the true background, and it is told the signal's true shape too. The scan tests a
Gaussian with the signal's median and quartiles.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import xlogy

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits

ENERGY, START, END = 13.0, 2.8, 9.0  # TeV. The turn-on has ended at START
EDGES = np.geomspace(START, END, 101)


def _dijet(mass: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The dijet function, with its five parameters in a form in which they are less correlated."""
    z, log = mass / ENERGY, np.log(mass / 3.5)
    return np.exp(p[0] + p[1] * (np.log1p(-z) + z) + p[2] * log + p[3] * log**2 + p[4] * log**3)


def _reference_fit(mass: np.ndarray, signal: np.ndarray, start: np.ndarray, with_signal: bool) -> Any:
    from iminuit import Minuit

    counts, shape = np.histogram(mass, EDGES)[0], np.histogram(signal, EDGES)[0] / len(signal)
    centres, widths = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES)

    def deviance(p: np.ndarray) -> float:
        mean = np.maximum(_dijet(centres, p) * widths + 1000 * p[5] * shape, 1e-9)
        return 2 * np.sum(mean - counts + xlogy(counts, counts / mean))

    fit = Minuit(deviance, start)
    fit.fixed[5], fit.strategy, fit.tol = not with_signal, 2, 0.01
    if not fit.migrad(iterate=10).valid:
        raise ValueError("iminuit has not converged.")
    return fit


def _write_truth(path: Path, data: Path) -> None:
    """The expected background in fine cells. Below START it goes over into the sample's own smoothed spectrum."""
    from benchmarks.internals.spectrum import log_density

    events = fits.read(data)
    background, signal = events.mass[~events.label, 0], events.mass[events.label, 0]
    parameters = np.array(_reference_fit(background, signal, np.r_[12.0, 10, -6, 0, 0, 0], False).values)
    cells = np.geomspace(background.min(), END, 20_001)
    centres = (cells[1:] + cells[:-1]) / 2
    share = np.clip((centres - 2.6) / 0.2, 0, 1)
    share = share**2 * (3 - 2 * share)
    log = (1 - share) * log_density(background, centres) + share * np.log(_dijet(centres, parameters))
    np.savez(path, cells=cells, means=np.exp(log) * np.diff(cells), parameters=parameters, signal=signal)


def measure(work: Work, seed: int, injected: int) -> Measured:
    from benchmarks.internals.spectrum import z_of_signal

    data, rng = work.file(fits.PYTHIA), np.random.default_rng(seed)
    with np.load(work.shared("dijet.npz", data, lambda path: _write_truth(path, data))) as truth:
        cells, means, parameters, signal = (truth[name] for name in ("cells", "means", "parameters", "signal"))
    drawn = np.repeat(np.arange(len(means)), rng.poisson(means))
    mass = np.r_[rng.uniform(cells[drawn], cells[drawn + 1]), rng.choice(signal, injected, replace=False)]
    null, free = (_reference_fit(mass, signal, parameters, with_signal) for with_signal in (False, True))
    reference = np.sign(free.values[5]) * np.sqrt(abs(null.fval - free.fval))
    return {
        "reference_z": reference,
        "default_gain": z_of_signal(mass[mass > START], signal) - reference,
        "dijet_gain": z_of_signal(mass[mass > START], signal, sl.Dijet()) - reference,
        "turn_on_gain": z_of_signal(mass, signal) - reference,
    }


BENCHMARK = Benchmark(
    "dijet-fit",
    measure,
    "Injected",
    [
        Column("Reference Z", "reference_z", "mean", ".2f"),
        Column("Default", "default_gain", "mean", "+.2f", with_error=True),
        Column("`--background dijet`", "dijet_gain", "mean", "+.2f", with_error=True),
        Column("Default, with the turn-on", "turn_on_gain", "mean", "+.2f", with_error=True),
    ],
    full=[Case(f"{injected:,}", range(100, 140), injected=injected) for injected in (1000, 2000, 3000)],
)
