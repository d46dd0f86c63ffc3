"""A window's mass fits before and after single cuts on the score: what is measured and shown, once the test is done."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.inference.bins import Shape
from sigma_lightning.inference.category_fit import CategoryFit
from sigma_lightning.inference.likelihood import Fit, signed_root
from sigma_lightning.inference.lineshape import free_peak, size_error
from sigma_lightning.inference.spectrum import SpectrumFit

REPORTED_CUTS = (0.1, 1e-2, 1e-3, 1e-4)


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
        centres: The fitted mass bins.
        counts: The tested events that pass in each.
        background: The fitted background in each.
        total: The same with the peak.
        scale: All events over the tested ones, in each.
        grain: What one independent event weighs in each. With weights, all events above are sums of them.
    """

    efficiency: float
    z: float
    signal: float
    signal_error: float
    observed: float
    expected: float
    expected_error: float
    nominal: float
    centres: np.ndarray
    counts: np.ndarray
    background: np.ndarray
    total: np.ndarray
    scale: np.ndarray
    grain: np.ndarray

    @classmethod
    def of(
        cls, efficiency: float, z: float, fit: Fit, shape: Shape, model: SpectrumFit | CategoryFit, events: np.ndarray
    ) -> "Cut":
        """The figures of one fit. After a cut the signal is μ ⟨1 - p⟩, for the fitted chance p of passing.

        The mean is over the mass bins, weighted by the peak's shape.
        """
        region, rows, counts = model.region, model.rows, fit.counts
        bins, inside = slice(int(rows.sum())), np.flatnonzero(region.inside[rows])  # the data's bins come first
        unit, grain, trials = region.unit, np.broadcast_to(counts.grain, counts.observed.shape)[bins], counts.trials
        observed = (unit * counts.observed[bins]).astype(events.dtype)  # plain counts stay whole numbers
        expected = float(fit.background[inside].sum())
        nominal, failing, scale = expected, 1.0, np.ones(rows.sum())
        if trials is not None:  # μ adds to the odds, which are relative to the events that fail the cut
            nominal = efficiency * float(trials[inside].sum())
            tested = np.where(trials[bins] > 0, trials[bins], 1)
            scale = events[rows] / tested
            weights = shape.shares(region.edges)[rows] + 1e-12
            failing = float(np.average(1 - fit.total[bins] / tested, weights=weights))
        return cls(
            efficiency=efficiency,
            z=z,
            signal=unit * failing * fit.strength,
            signal_error=unit * failing * size_error(fit, shape, model.signal),
            observed=observed[inside].sum().item(),
            expected=unit * expected,
            expected_error=unit * fit.background_error(inside),
            nominal=unit * nominal,
            centres=region.centres[rows],
            counts=observed,
            background=unit * fit.background[bins],
            total=unit * fit.total[bins],
            scale=scale,
            grain=unit * grain,
        )


def _after_cuts(score: CategoryFit, shape: Shape, known: Sequence[Shape]) -> dict[float, tuple[CategoryFit, Fit]]:
    fits = {}
    for efficiency in (value for value in REPORTED_CUTS if value in score.categories.efficiencies):
        cut = CategoryFit(score.region, score.categories.cut(efficiency), score.rows, known, [shape])
        fits[efficiency] = cut, cut.null.counts.fit(cut.signal(shape), cut.null)
    return fits


def with_shape(spectrum: SpectrumFit, shape: Shape) -> SpectrumFit:
    return replace(spectrum, shape=shape, best=spectrum.null.counts.fit(spectrum.signal(shape), spectrum.best))


def measure_after_cut(score: CategoryFit, shape: Shape, known: Sequence[Shape], widths: tuple[float, float]) -> Shape:
    """The peak's shape, set free after the cut that shows it best."""
    cut, fit = max(_after_cuts(score, shape, known).values(), key=lambda pair: signed_root(pair[0].null, pair[1]))
    return free_peak(fit, shape, cut.signal, score.region.window, widths)[0]


def fit_cuts(spectrum: SpectrumFit, measured: SpectrumFit, score: CategoryFit | None) -> tuple[Cut, ...]:
    """The fit with no cut, then those after ever tighter cuts. `measured` is `spectrum` with the peak to show."""
    shape = measured.shape
    cuts = [Cut.of(1.0, spectrum.significance(shape), measured.best, shape, spectrum, spectrum.observed)]
    if score is not None:
        for value, (cut, fit) in _after_cuts(score, shape, spectrum.known).items():
            cuts.append(Cut.of(value, signed_root(cut.null, fit), fit, shape, cut, cut.categories.events))
    return tuple(cuts)
