"""Features from which the mass can nearly be computed.

A cut on them is a cut on the mass, so any error of the template is a peak after the cut.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import expit

from sigma_lightning.data.events import Events
from sigma_lightning.inference.windows.axis import WindowAxis
from sigma_lightning.scoring.grid import quantiles
from sigma_lightning.scoring.trees.boosting import Booster
from sigma_lightning.thresholds import THRESHOLDS

_SCREENED_EVENTS, _SLICES = 5000, 16
_BOOSTER, _LEVELS = Booster(iterations=80, learning_rate=0.25, leaves=31, leaf_size=40, l2=0.0), 63


_Pair = tuple[
    int, int, bool
]  # two features, and whether to take their product or their gap. Equal ones are the feature


def _terms(features: int) -> list[_Pair]:
    """The features, and each pair's gap and product. A mass depends on those, and trees can hardly build them."""
    pairs = list(combinations(range(features), 2))
    return [(i, i, False) for i in range(features)] + [(*pair, kind) for kind in (False, True) for pair in pairs]


def _values(x: np.ndarray, term: _Pair) -> np.ndarray:
    first, second = x[:, term[0]].astype(np.float64), x[:, term[1]]
    return first if term[0] == term[1] else first * second if term[2] else np.abs(first - second)


def _regression(x: np.ndarray, terms: Sequence[_Pair], rank: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Trees that give a `rank` from 0 to 1. Each event is in both classes, and the rank is its share in the first."""
    edges = [quantiles(_values(x, term), np.arange(1, _LEVELS) / _LEVELS) for term in terms]

    def levels(features: np.ndarray) -> np.ndarray:
        pairs = zip(edges, terms, strict=True)
        return np.array([own.searchsorted(_values(features, term)) for own, term in pairs], np.uint8)

    is_first, weights = np.arange(2 * len(x)) < len(x), np.r_[rank, 1 - rank]
    forest = _BOOSTER.fit(np.tile(levels(x), 2).T, is_first, weights, np.random.default_rng(0))
    return lambda features: expit(forest(levels(features).T))


def _interquartile(values: np.ndarray) -> float:
    return float(np.subtract(*quantiles(values, np.array([0.75, 0.25]))))


def _explained(values: np.ndarray, target: np.ndarray) -> float:
    """The sum of squares of the target's means in slices of the values."""
    slices = np.searchsorted(np.sort(values[: _SLICES**2])[::_SLICES], values)
    return float(np.sum(np.bincount(slices, target) ** 2 / np.bincount(slices).clip(1)))


def _fit(x: np.ndarray, target: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The regression on all terms. Among many, each round adds those that best explain what is left."""
    terms, left = _terms(x.shape[1]), target - target.mean()
    if x.shape[1] <= THRESHOLDS.mass_proxies.most_paired:
        return _regression(x, terms, target)
    taken, screened = terms[: x.shape[1]], np.asfortranarray(x[:_SCREENED_EVENTS])
    for _ in range(THRESHOLDS.mass_proxies.rounds):
        scores = {
            term: _explained(_values(screened, term), left[: len(screened)]) for term in terms if term not in taken
        }
        taken += sorted(scores, key=lambda term: -scores[term])[: THRESHOLDS.mass_proxies.pairs_in_a_round]
        left = target - (predict := _regression(x, list(taken), target))(x)
    return predict


def _proxies_of_first_mass(events: Events, axis: WindowAxis) -> tuple[str, ...]:
    """The features that nearly fix the first mass, the most telling first, from a regression of its rank on them."""
    rng = np.random.default_rng(0)
    rows = rng.permutation(np.flatnonzero(axis.holds(events.mass[:, 0])))[: THRESHOLDS.mass_proxies.most_events]
    if len(rows) < THRESHOLDS.mass_proxies.least_events:
        return ()
    position, split = np.array([axis.position(mass) for mass in events.mass[rows, 0]]), 3 * len(rows) // 4
    ordered, x = np.sort(position), events.features[rows]
    rank = (ordered.searchsorted(position) + ordered.searchsorted(position, "right")) / 2 / len(rows)
    predict, limits = _fit(x[:split], rank[:split]), THRESHOLDS.mass_proxies

    def spread(features: np.ndarray) -> float:
        """The interquartile range of what the features leave open, along the axis."""
        return _interquartile(position[split:] - quantiles(position, predict(features)))

    left = spread(x[split:])
    if left > min(limits.open_share * _interquartile(position), limits.open_windows * axis.width):
        return ()
    shuffled = {}
    for i, name in enumerate(events.feature_names):
        features = x[split:].copy()
        features[:, i] = rng.permutation(features[:, i])
        shuffled[name] = spread(features)
    ranked = sorted(shuffled, key=lambda name: -shuffled[name])
    return tuple(name for name in ranked if shuffled[name] > THRESHOLDS.mass_proxies.named_factor * left) or tuple(
        ranked
    )


def find_mass_proxies(events: Events, axes: Sequence[WindowAxis]) -> tuple[str, ...]:
    """The features that nearly fix a mass, alone or with any other mass."""
    found: list[str] = []
    for number, axis in enumerate(axes):
        own = events
        if len(axes) > 1:
            mass, names = np.roll(events.mass, -number, 1), (*events.feature_names, events.mass_names[1 - number])
            own = replace(
                events, mass=mass, features=np.c_[events.features, mass[:, 1].astype(np.float32)], feature_names=names
            )
        found += _proxies_of_first_mass(own, axis)
    return tuple(name for name in dict.fromkeys(found) if name in events.feature_names)


def mass_proxy_refusal(mass_proxies: Sequence[str]) -> str | None:
    """Why no window may claim anything from the score, if there are such features."""
    if not mass_proxies:
        return None
    return (
        f"The mass is nearly fixed by {', '.join(mass_proxies)}, so the score makes no claim: fit with fewer of them."
    )
