"""CLs limits from toys, for counts that are too few for the asymptotic formulae.

The toys follow the LHC's procedure: under each μ the background takes its best values for the data, and both the
counts and the centres of the constraints fluctuate. The signal's own parameters stay nominal.

One pool of toys serves every μ. It is drawn from all of them in equal parts, and weighted by its likelihood under each,
which also fills the tails that the outer bands need. The random numbers are a scrambled Sobol sequence, which halves
the scatter of a limit.
"""

import math

import numpy as np
import scipy  # it imports its slow `stats` on first use
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp, ndtr, ndtri, pdtr, softmax

from sigma_lightning.inference.limits.cls import BANDS, ClsCalculator, Limit
from sigma_lightning.inference.limits.histfactory import HistFactoryModel, Observation
from sigma_lightning.thresholds import THRESHOLDS

_TIE = 1e-5  # values of q̃ that differ by less are equal, within the precision of their fits


def events_under_peak(model: HistFactoryModel) -> float:
    """The background of the one-bin count that is as skewed as this model's test. With weights, in equal events."""
    signal = np.concatenate([channel.signal for channel in model.channels])
    background = np.concatenate([channel.background + 0 * channel.signal for channel in model.channels]) + 1e-12
    return float(np.sum(signal**2 / background) ** 3 / np.sum(signal**3 / background**2) ** 2)


def has_few_events(model: HistFactoryModel) -> bool:
    return events_under_peak(model) < THRESHOLDS.peak_limits.few_events


def _poisson(means: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Counts (toys, bins) at these quantiles of each bin's distribution."""
    first, reach = (means - 7 * np.sqrt(means)).clip(0).round(), 14 * np.sqrt(means.max()) + 10
    table = pdtr(first[:, None] + np.arange(reach), means[:, None])
    return first + np.column_stack([*map(np.searchsorted, table, uniform.T)])


def _pool(model: HistFactoryModel, strengths: np.ndarray, seed: int) -> tuple[Observation, np.ndarray]:
    """The data followed by the toys, and their weights (strengths, toys) under each μ.

    The data count as one more toy, so that no tail is empty.
    """
    others = model.fit(model.data, strengths).others
    others[:, len(model.variations) :] = 0  # fitted, an error on the signal would lower the limit of an empty count
    means, each = model.means(strengths, others), THRESHOLDS.peak_limits.toys
    uniform = scipy.stats.qmc.Sobol(means.shape[1] + others.shape[1], seed=seed).random(
        2 ** math.ceil(math.log2(each * len(means)))
    )
    of_counts, of_centres = np.split(uniform[: each * len(means)].reshape(len(means), each, -1), [means.shape[1]], -1)
    counts = np.vstack([model.data.counts, *map(_poisson, means, of_counts)])
    centres = np.vstack([model.data.centres, *(others[:, None] + ndtri(of_centres.clip(1e-9)))])
    log_likelihood = np.log(means) @ counts.T + others @ centres.T - (means.sum(1) + (others**2).sum(1) / 2)[:, None]
    return Observation(counts, centres), softmax(log_likelihood - logsumexp(log_likelihood, 0), 1)


def _cls(q: np.ndarray, with_signal: np.ndarray, without: np.ndarray) -> np.ndarray:
    """CLs at the data's q̃, which is the first, and at each band's."""
    order = np.argsort(-q)
    bands = q[order][np.cumsum(without[order]).searchsorted(ndtr(BANDS)).clip(max=len(q) - 1)]
    beyond = q >= np.r_[q[0], bands][:, None] - _TIE
    return (beyond @ with_signal + 1e-300) / (beyond @ without + 1e-300)


def _crossing(steps: np.ndarray, cls: np.ndarray) -> float:
    """The largest step that is not excluded. log CLs is nearly a line for few events, and a parabola for many."""
    fine = np.linspace(0, steps[-1], 4000)
    return float(fine[PchipInterpolator(steps, np.log(cls))(fine) >= np.log(THRESHOLDS.limits.alpha)][-1])


def _limits(calculator: ClsCalculator, seed: int, base: float, rough: list[float], columns: slice) -> list[float]:
    """The limits for some `columns` of `_cls`. They lie above the `base`, and not far from the `rough` ones."""
    model, settings = calculator.model, THRESHOLDS.peak_limits
    low, high = (min(rough) - base) / settings.toy_reach, (max(rough) - base) * settings.toy_reach
    while True:
        strengths = base + (steps := np.geomspace(low, high, settings.toy_strengths))
        toys, (without, *weights) = _pool(model, np.r_[0, strengths], seed)
        best = fit = model.fit(toys, None, calculator.null)
        table = [np.ones(1 + len(BANDS))]
        for strength, own in zip(strengths, weights, strict=True):
            fit = model.fit(toys, strength, fit)
            table.append(_cls((fit.deviance - best.deviance).clip(0) * (best.strength < strength), own, without))
        if table[-1][columns].max() < THRESHOLDS.limits.alpha:
            return [base + _crossing(np.r_[0, steps], cls) for cls in np.transpose(table)[columns]]
        high *= 2


def observed_from_toys(calculator: ClsCalculator, seed: int) -> float:
    return _limits(calculator, seed, float(calculator.best.strength), [calculator.observed()], slice(1))[0]


def expected_from_toys(calculator: ClsCalculator, seed: int) -> list[float]:
    return sorted(_limits(calculator, seed, 0.0, calculator.limit(blind=True).expected, slice(1, None)))


def cls_limit(background: HistFactoryModel, data: HistFactoryModel | None, seed: int) -> Limit:
    """The limits that the `background` expects, and that of any `data`. If it has few events, both come from toys."""
    expecting, has_few = ClsCalculator(background), has_few_events(background)
    expected = expected_from_toys(expecting, seed) if has_few else expecting.limit(blind=True).expected
    if data is None:
        return Limit(None, expected)
    observing = ClsCalculator(data)
    return Limit(observed_from_toys(observing, seed) if has_few else observing.observed(), expected)
