"""The Z of the Pythia signal in the spectrum alone, against a five-parameter dijet fit with iminuit.

python benchmarks/spectra/dijet.py pythia-dijets-1m.features.h5 --seeds 100 139

Each seed draws a background from a smooth curve, and adds Pythia's own signal events. The curve is the dijet function
that fits the sample above its turn-on, so iminuit has the true background. It is told the signal's true shape, too.
The scan tests a Gaussian with the signal's median and quartiles. In its first row it also gets the sample's turn-on.
"""

import argparse

import numpy as np
from iminuit import Minuit
from scipy.special import xlogy
from sigma_lightning.inference.backgrounds import Dijet
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.discovery import Request, discover
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.signals import shape_of_events

from sigma_lightning.data.source import Source
from sigma_lightning.data.spectrum import read_spectrum

ENERGY, START = 13.0, 2.8  # TeV. The turn-on has ended at the second
EDGES = np.geomspace(START, 9.0, 101)


def dijet(mass: np.ndarray, p: np.ndarray) -> np.ndarray:
    """With its five parameters in a form in which they are less correlated."""
    z, log = mass / ENERGY, np.log(mass / 3.5)
    return np.exp(p[0] + p[1] * (np.log1p(-z) + z) + p[2] * log + p[3] * log**2 + p[4] * log**3)


def reference(counts: np.ndarray, shape: np.ndarray, start: np.ndarray, signal: bool) -> Minuit:
    centres, widths = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES)

    def deviance(p: np.ndarray) -> float:
        mean = np.maximum(dijet(centres, p) * widths + 1000 * p[5] * shape, 1e-9)
        return 2 * np.sum(mean - counts + xlogy(counts, counts / mean))

    fit = Minuit(deviance, start)
    fit.fixed[5], fit.strategy, fit.tol = not signal, 2, 0.01
    if not fit.migrad(iterate=10).valid:
        raise SystemExit("iminuit has not converged.")
    return fit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path")
    parser.add_argument("--seeds", nargs=2, type=int, default=[100, 139], metavar=("FIRST", "LAST"))
    parser.add_argument("--signal", type=int, default=3000, help="events")
    args = parser.parse_args()
    events = read_spectrum(Source([args.path]))
    background, signal = (events.mass[events.label == label, 0] for label in (0, 1))
    shape = np.histogram(signal, EDGES)[0] / len(signal)
    truth = np.array(reference(np.histogram(background, EDGES)[0], shape, np.r_[12.0, 10, -6, 0, 0, 0], False).values)

    # Below its start the curve goes over into the sample's own spectrum, smoothed by the scan's fit.
    fine = np.geomspace(background.min(), 9.0, 20_001)
    centres, whole = (fine[1:] + fine[:-1]) / 2, discover(Spectrum.of(background[:, None]))
    (dimension,) = whole.spectrum.dimensions
    density = Expectation.of(whole).between([dimension.cells]) / np.diff(dimension.cells)
    own = np.interp(np.log(centres), dimension.centres, np.log(density.clip(1e-9)))
    share = np.clip((centres - 2.6) / 0.2, 0, 1)
    share = share**2 * (3 - 2 * share)
    means = np.exp((1 - share) * own + share * np.log(dijet(centres, truth))) * np.diff(fine)

    gaussian = shape_of_events(signal[:, None])
    rows: dict[str, list[float]] = {}
    for seed in range(args.seeds[0], args.seeds[1] + 1):
        rng = np.random.default_rng(seed)
        cells = np.repeat(np.arange(len(means)), rng.poisson(means))
        mass = np.r_[rng.uniform(fine[cells], fine[cells + 1]), rng.choice(signal, args.signal, replace=False)]
        fits = [reference(np.histogram(mass, EDGES)[0], shape, truth, free) for free in (False, True)]
        rows.setdefault("iminuit", []).append(np.sign(fits[1].values[5]) * np.sqrt(abs(fits[0].fval - fits[1].fval)))
        for name, own, family in (
            ("default, all masses", mass, None),
            ("default", mass[mass > START], None),
            ("--background dijet", mass[mass > START], Dijet()),
        ):
            found = discover(Spectrum.of(own[:, None]), Request(background=family)).test(gaussian.mass, gaussian.width)
            rows.setdefault(name, []).append(0.0 if found is None else found.local_z)
    for name, values in rows.items():
        mean, reference_z = np.mean(values), np.array(rows["iminuit"])
        share = mean / reference_z.mean()
        error = np.std(values - share * reference_z, ddof=1) / len(values) ** 0.5 / reference_z.mean()
        print(f"{name:22}Z = {mean:.2f}, {share:.0%} ± {error:.0%} of iminuit's")


if __name__ == "__main__":
    main()
