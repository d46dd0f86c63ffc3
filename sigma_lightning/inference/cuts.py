"""A window's mass fits before and after single cuts on the score: what is measured and shown, once the test is done."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.discovery import Excess
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.likelihood import Fit, signed_root
from sigma_lightning.inference.lineshape import free_peak, size_error

REPORTED_CUTS = (0.1, 1e-2, 1e-3, 1e-4)


@dataclass(frozen=True)
class Passing:
    """The tested events that pass a cut, in the fitted mass bins. With weights, all events are sums of them.

    Attributes:
        centres: The bins.
        counts: The events in each.
        background: The fitted background.
        total: The same with the peak.
        grain: What one independent event weighs.
    """

    centres: np.ndarray
    counts: np.ndarray
    background: np.ndarray
    total: np.ndarray
    grain: np.ndarray


@dataclass(frozen=True)
class Cut:
    """The mass fit after one cut on the score, or with none if `efficiency` is 1.

    Attributes:
        efficiency: The share of the template that passes.
        z: The Z of the window's peak in this fit alone, before any trials.
        signal: The events in the peak, at any mass, and tested or not.
        signal_error: Its error.
        observed: The tested events that pass in the window.
        expected: The fitted background among them.
        expected_error: Its error.
        nominal: What the template alone predicts for it.
        passing: The histogram after a cut.
        threshold: The score at a cut on a filter. Those of the trees follow from the efficiency.
    """

    efficiency: float
    z: float
    signal: float
    signal_error: float
    observed: float
    expected: float
    expected_error: float
    nominal: float
    passing: Passing | None = None
    threshold: float | None = None

    @classmethod
    def of_spectrum(cls, excess: Excess, expectation: Expectation, region: Region, counts: np.ndarray) -> Self:
        """`counts` are the region's, in its unit."""
        ends = region.bounds[np.r_[region.inside, False] | np.r_[False, region.inside]][[0, -1]]
        observed, expected = counts[region.inside].sum().item(), float(expectation.between(ends)[0])
        observed = observed if region.unit == 1 else region.unit * observed  # plain counts stay whole numbers
        error = expectation.error_between(*ends)
        return cls(1.0, excess.local_z, excess.events, excess.events_error, observed, expected, error, expected)

    @classmethod
    def of_score(cls, model: CategoryFit, fit: Fit, shape: Shape) -> Self:
        """From the fit of a single cut. The signal is μ ⟨1 - p⟩, for the fitted chance p of passing.

        μ adds to the odds, which are relative to the events that fail. The mean is over the peak's shape.
        """
        region, rows, counts, events = model.region, model.rows, fit.counts, model.categories.events
        bins, inside = slice(int(rows.sum())), np.flatnonzero(region.inside[rows])  # the data's bins come first
        unit, grain, trials = region.unit, np.broadcast_to(counts.grain, counts.observed.shape)[bins], counts.trials
        assert trials is not None
        observed, tested = (unit * counts.observed[bins]).astype(events.dtype), np.where(trials > 0, trials, 1)[bins]
        failing = float(np.average(1 - fit.total[bins] / tested, weights=shape.shares(region.bounds)[rows] + 1e-12))
        (efficiency,), curves = model.categories.efficiencies, (unit * fit.background[bins], unit * fit.total[bins])
        return cls(
            efficiency=efficiency,
            z=signed_root(model.null, fit),
            signal=unit * failing * fit.strength,
            signal_error=unit * failing * size_error(fit, shape, model.signal),
            observed=observed[inside].sum().item(),
            expected=unit * float(fit.background[inside].sum()),
            expected_error=unit * fit.background_error(inside),
            nominal=unit * efficiency * float(trials[inside].sum()),
            passing=Passing(region.centres[rows], observed, *curves, unit * grain),
        )


def _after_cuts(score: CategoryFit, shape: Shape, known: Sequence[Shape]) -> list[tuple[CategoryFit, Fit]]:
    efficiencies = (value for value in REPORTED_CUTS if value in score.categories.efficiencies)
    cuts = (CategoryFit(score.region, score.categories.cut(each), score.rows, known, [shape]) for each in efficiencies)
    return [(cut, cut.null.counts.fit(cut.signal(shape), cut.null)) for cut in cuts]


def measure_after_cut(score: CategoryFit, shape: Shape, known: Sequence[Shape], widths: tuple[float, float]) -> Shape:
    """The peak's shape, set free after the cut that shows it best."""
    cut, fit = max(_after_cuts(score, shape, known), key=lambda pair: signed_root(pair[0].null, pair[1]))
    return free_peak(fit, shape, cut.signal, score.region.window, widths)[0]


def fit_cuts(score: CategoryFit, shape: Shape, known: Sequence[Shape]) -> list[Cut]:
    """After ever tighter cuts."""
    return [Cut.of_score(cut, fit, shape) for cut, fit in _after_cuts(score, shape, known)]
