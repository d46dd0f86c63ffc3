"""Injected against fitted yield: whether the search lets its background take a part of a signal."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.crosschecks.outcomes import critical_z
from sigma_lightning.inference.crosschecks.spurious import CheckedPeaks
from sigma_lightning.inference.crosschecks.yields import PeakYields, background_of, on_counts, toy_counts, toy_mean
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.fit import fit
from sigma_lightning.inference.spectrum.selection import Selector
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Injected:
    """Toys with one signal.

    Attributes:
        mass: Its position in each mass.
        width: Its σ.
        injected: Its mean number of events.
        error: The statistical error of one toy's yield.
        fitted: The mean yield of the toys.
        uncertainty: The error of that mean.
        toys: Those whose fits have converged.
    """

    mass: list[float]
    width: list[float]
    injected: float
    error: float
    fitted: float
    uncertainty: float
    toys: int

    def allowed(self, tests: int) -> float:
        """The largest bias that passes, among so many `tests`."""
        limits = THRESHOLDS.crosschecks
        tolerance = max(limits.bias * self.error, limits.yield_share * self.injected)
        return float(np.hypot(tolerance, critical_z(tests, self.toys - 1) * self.uncertainty))

    def passes(self, tests: int) -> bool:
        return abs(self.fitted - self.injected) <= self.allowed(tests)


def injected_rows(peaks: CheckedPeaks) -> list[int]:
    """Which of the tested peaks are injected. They do not depend on where the data have an excess."""
    mass = peaks.mass[: peaks.generic]
    ranks = np.column_stack([np.sort(own).searchsorted(own) for own in mass.T]) / len(mass)
    nearest = (np.abs(ranks - place).sum(1).argmin() for place in THRESHOLDS.crosschecks.injected_places)
    return sorted(set(map(int, nearest)))


def inject(peaks: CheckedPeaks, row: int, size: float, toys: int, rng: np.random.Generator) -> Injected | None:
    """Add a peak of `size` errors to toys of the scan's background. None if too few of their fits converge.

    Each toy is searched without being told of the peak, so a structure may take it. Its yield is then fitted at the
    true mass and width.
    """
    search, mass, width = peaks.search, peaks.mass[row].tolist(), peaks.width[row].tolist()
    yields = PeakYields(peaks.yields.background, peaks.yields.shares[[row]])
    model, events = yields.background.model, size * float(yields.errors[0])
    mean = background_of(search.fit) + events * yields.shares.toarray()[0]
    selector, fitted, errors, noise = Selector(search.proposer), [], [], []
    for _ in range(toys):
        best, without = selector.select(fit(on_counts(model, counts := toy_counts(model, mean, rng))))
        toy = SpectrumSearch(search.request, search.proposer, best, without)
        if best.converged and (found := toy.test(mass, width)):
            fitted.append(found.events)
            errors.append(found.events_error)
            noise.append(counts - mean)
    if len(fitted) < max(THRESHOLDS.crosschecks.least_toys, toys / 2):
        return None
    share = float((yields.shares @ search.spectrum.exposed)[0])  # as the scan does, count what events can fill
    average, uncertainty = toy_mean(np.array(fitted), share * yields.response(np.transpose(noise))[0])
    error = float(np.median(errors))
    return Injected(mass, width, share * events, error, float(average), float(uncertainty), len(fitted))
