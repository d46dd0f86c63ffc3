"""The tests of a window's score. Each is one peak in the likelihood of the spectrum and of a classifier's categories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import log_ndtr

from sigma_lightning.inference import settings
from sigma_lightning.inference.bins import Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import CategoryFit, Layout, Pattern
from sigma_lightning.inference.compact.sample import Candidate
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.likelihood import Fit, signed_root
from sigma_lightning.inference.lineshape import free_peak
from sigma_lightning.inference.trials import largest_of, log_any, log_at_least_one, z_of

Channel = Literal["spectrum", "score", "compact"]
MISFIT = "The score fails its check: no smooth drift with a peak describes the events that pass its cuts."
RIDGE = "An excess in the features moves with the mass, as a ridge does. A ratio to the mass can cause that."
_LEAST_SCALE, _SCALE_LIMIT = 0.3, 0.5  # signals' scales rise tenfold from this times the tightest ε, up to the limit
_WORTH_MEASURING = 2.0  # the Z from which a peak's shape is set free


@dataclass(frozen=True)
class Measured:
    """What the spectrum has of some peaks, in a region's unit: their `events`, `errors` and `correlation`."""

    events: np.ndarray
    errors: np.ndarray
    correlation: np.ndarray

    @classmethod
    def of(cls, found: Discovery | None, shapes: Sequence[Shape], unit: float) -> "Measured":
        """Without a spectrum, nothing is known."""
        if found is None:
            return cls(np.zeros(len(shapes)), np.full(len(shapes), np.inf), np.eye(len(shapes)))
        events, errors, correlation = found.measure([found.probe(shape.mass, shape.width) for shape in shapes])
        return cls(events / unit, errors / unit, correlation)

    def __getitem__(self, peak: int) -> tuple[float, float]:
        return float(self.events[peak]), float(self.errors[peak])


@dataclass(frozen=True)
class Trial:
    """A classifier's best peak.

    Attributes:
        model: The background of its categories.
        pattern: The peak.
        z: With the spectrum, and after this classifier's trials.
        alone: The same without the spectrum.
        tests: The number of tests behind it.
        candidate: The filter, or None for the trees.
    """

    model: CategoryFit
    pattern: Pattern
    z: float
    alone: float
    tests: int
    candidate: Candidate | None = None

    @property
    def channel(self) -> Channel:
        return "compact" if self.candidate else "score"

    @property
    def failure(self) -> str | None:
        if self.candidate and self.candidate.on_ridge and self.alone >= settings.LISTED_Z:
            return RIDGE
        return MISFIT if self.model.goodness.p < settings.CHECK_LEVEL else None


def seen(categories: Categories, shares: np.ndarray) -> np.ndarray:
    """The shares of a whole signal, of which the usual part has these. The rest is like the background."""
    return settings.SEEN * shares + (1 - settings.SEEN) * categories.background


def tree_shares(categories: Categories) -> list[np.ndarray]:
    """Of signals from compact to broad. A cut that keeps ε of the background keeps about ε / (ε + s) of one."""
    kept, scales = np.array([1.0, *categories.efficiencies, 0.0]), 10.0 ** np.arange(5)
    scales *= _LEAST_SCALE * categories.efficiencies[-1]
    return [seen(categories, -np.diff(kept / (kept + s) * (1 + s))) for s in scales if s < _SCALE_LIMIT]


def _roots(found: Discovery | None, model: CategoryFit, pattern: Pattern) -> tuple[float, float]:
    """The signed roots of the likelihood ratio, with the spectrum and without it."""
    measured = Measured.of(found, [pattern.shape], model.layout.region.unit)[0]
    return signed_root(model.null, model.fit(pattern, measured)), signed_root(model.null, model.fit(pattern))


def _correlation(information: np.ndarray) -> np.ndarray:
    errors = np.sqrt(information.diagonal().clip(1e-300))
    return (information / errors / errors[:, None]).clip(-1, 1)


def _as_measured(found: Discovery | None, trial: Trial, paid: Callable[[float, float], tuple[float, float]]) -> Trial:
    """With the peak's shape set free, if it is notable. A plain one is tested so, since trials then hardly matter."""
    if trial.alone < _WORTH_MEASURING:
        return trial
    pattern = free_peak(trial.model, trial.pattern)
    model = CategoryFit.for_peak(trial.model.layout, pattern)
    z, alone = paid(*_roots(found, model, pattern))
    if max(alone, trial.alone) < settings.PLAIN_Z:
        z, alone = trial.z, trial.alone
    return replace(trial, model=model, pattern=pattern, z=z, alone=alone)


def trees_trial(found: Discovery | None, layout: Layout, shapes: Sequence[Shape]) -> Trial:
    """All signals are ranked to first order, and those with the leading shape are fitted."""
    kinds, spectrum = tree_shares(layout.categories), Measured.of(found, shapes, layout.region.unit)
    signals = np.array([layout.signal(Pattern(shape, shares)) for shape in shapes for shares in kinds])
    precision = np.kron(spectrum.correlation / np.outer(*[spectrum.errors] * 2), np.ones((len(kinds),) * 2))

    def leading(null: Fit) -> Pattern:
        slopes, information = null.scores(signals)
        slopes += np.repeat(spectrum.events / spectrum.errors**2, len(kinds))
        shape, kind = divmod(
            int(np.argmax(slopes / np.sqrt((information + precision).diagonal() + 1e-300))), len(kinds)
        )
        return Pattern(shapes[shape], kinds[kind])

    first = leading(layout.counts(layout.region.central_shape)[0].fit())
    model = CategoryFit.for_peak(layout, first)
    if (shape := leading(model.null).shape) != first.shape:
        model = CategoryFit.for_peak(layout, replace(first, shape=shape))
    fits = {kind: model.fit(Pattern(shape, own), spectrum[shapes.index(shape)]) for kind, own in enumerate(kinds)}
    pattern = Pattern(shape, kinds[max(fits, key=lambda kind: signed_root(model.null, fits[kind]))])
    information = model.null.scores(signals)[1]

    def paid(z: float, alone: float) -> tuple[float, float]:
        return largest_of(z, _correlation(information + precision)), largest_of(alone, _correlation(information))

    return _as_measured(found, Trial(model, pattern, *paid(*_roots(found, model, pattern)), len(signals)), paid)


def filter_trial(found: Discovery | None, layout: Layout, candidate: Candidate) -> Trial:
    """A background has on average n = Φ(-Z) / weight excesses as good as this one in all filters, so p = 1 - exp(-n)."""
    pattern = Pattern(candidate.shape, seen(candidate.categories, candidate.shares))
    model = CategoryFit.for_peak(layout := replace(layout, categories=candidate.categories), pattern)

    def paid(z: float, alone: float) -> tuple[float, float]:
        z, alone = (z_of(log_at_least_one(float(log_ndtr(-each)) - candidate.log_weight)) for each in (z, alone))
        return z, alone

    return _as_measured(found, Trial(model, pattern, *paid(*_roots(found, model, pattern)), 1, candidate), paid)


def better(*z: float) -> float:
    """The best of these searches, which pays for that choice."""
    return z_of(log_any(float(log_ndtr(-max(z))), len(z)))
