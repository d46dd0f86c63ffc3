"""Negative weights: refusing a negative rate, and finding positive weights with the same local mean.

Whatever fits a probability needs positive weights. An event of the weight w gets |w| (2 p - 1), where p is the share of
the weights' sizes that is positive at its masses and features (Nachman and Noll, arXiv:2505.03724). Boosted trees learn
p, and see no truth label.
"""

from dataclasses import replace

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import weight_trend
from sigma_lightning.errors import SigmaError
from sigma_lightning.thresholds import THRESHOLDS

_WEIGHTS = THRESHOLDS.event_weights


def _depth(weights: np.ndarray) -> float:
    """By how many errors the sum of these weights lies below zero."""
    return float(-weights.sum() / np.sqrt(weights @ weights)) if len(weights) else 0.0


def _refusal(where: str, weights: np.ndarray) -> SigmaError:
    return SigmaError(
        f"The weights of the {len(weights):,} events {where} sum to {weights.sum():.4g} ± "
        f"{np.sqrt(weights @ weights):.2g}, and no rate can be negative. Check --data.weight, add the sample that "
        "these events correct, or leave that range out with --data.cut."
    )


def check_sums(events: Events) -> None:
    """Refuse a sum that is negative, over all events or in any range of a mass."""
    if (weights := events.weight) is None or weights.min(initial=0) >= 0:
        return
    for name, mass in zip(events.mass_names, events.mass.T, strict=True):
        order = np.argsort(mass, kind="stable")
        starts, deepest = np.arange(len(mass)), (_WEIGHTS.refused_below_zero, order[:0])
        sums, squares = weights[order], weights[order] ** 2
        while len(sums) > 1:  # ranges of 2, 4, 8 and more events, which overlap by half
            depths = -(sums[1:] + sums[:-1]) / np.sqrt(squares[1:] + squares[:-1])
            if depths[best := depths.argmax()] > deepest[0]:
                deepest = depths[best], order[starts[best] : np.r_[starts, len(mass)][best + 2]]
            pairs = np.arange(0, len(sums), 2)
            starts, sums, squares = starts[pairs], np.add.reduceat(sums, pairs), np.add.reduceat(squares, pairs)
        if len(rows := deepest[1]):
            raise _refusal(f"with {name} from {mass[rows[0]]:.6g} to {mass[rows[-1]]:.6g}", weights[rows])
    if weights.sum() <= 0:
        raise _refusal("that were read", weights)


def _place(events: Events, rows: np.ndarray) -> str:
    """Words for where these events lie, in the columns in which they stand out most."""
    columns, found = [*events.mass.T, *events.features.T], []
    for name, column in zip(events.mass_names + events.feature_names, columns, strict=True):
        low, high = np.quantile(column[rows], [0.01, 0.99])
        found.append((np.mean((column >= low) & (column <= high)), f"{name} from {low:.4g} to {high:.4g}"))
    first, *others = sorted(found)[:3]
    return "that mostly have " + " and ".join([first[1], *(text for share, text in others if share < 0.8)])


def with_positive_weights(events: Events) -> Events:
    """The events with their `positive_weight` set, if any weight is negative."""
    if (weights := events.weight) is None or weights.min(initial=0) >= 0:
        return events
    from sklearn.ensemble import HistGradientBoostingClassifier  # only now, since it is slow to import

    sizes, rng = np.abs(weights) / weight_trend(events.mass[:, 0], weights), np.random.RandomState(0)
    places, is_positive = np.hstack([events.mass.astype(np.float32), events.features]), weights > 0
    count = min(_WEIGHTS.most_sign_events, round(_WEIGHTS.sign_training_share * len(events)))
    taught, held_out = np.split(rng.permutation(len(events)), [count])
    net = np.full(len(events), np.average(np.sign(weights), weights=sizes))
    if np.bincount(is_positive[taught], minlength=2).min() >= _WEIGHTS.least_of_a_sign:
        trees = HistGradientBoostingClassifier(
            max_iter=_WEIGHTS.sign_trees,
            max_leaf_nodes=_WEIGHTS.sign_leaves,
            min_samples_leaf=_WEIGHTS.sign_leaf_size,
            early_stopping=True,
            tol=0,
            random_state=0,
        )
        judged = held_out[: _WEIGHTS.most_sign_events]
        others = {"X_val": places[judged], "y_val": is_positive[judged], "sample_weight_val": sizes[judged]}
        net = (
            2 * trees.fit(places[taught], is_positive[taught], sizes[taught], **others).predict_proba(places)[:, 1] - 1
        )
        if _depth((np.sign(weights) * sizes)[held_out[net[held_out] < 0]]) > _WEIGHTS.refused_below_zero:
            raise _refusal(_place(events, net < 0), weights[net < 0])
    return replace(events, positive_weight=np.abs(weights) * np.maximum(net, _WEIGHTS.least_net))
