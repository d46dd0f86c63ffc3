"""Boosted trees on features that are already levels.

It is the algorithm of scikit-learn's `HistGradientBoostingClassifier`, and a test holds the two equal. That class bins
its input anew for each fit and walks each event down each tree, which takes about two thirds of its time here.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigma_lightning.scoring.loops import histogram

_LEAST_HESSIAN = 1e-3  # of a leaf
_LARGEST_LOG_ODDS = 30.0  # in the gradients, which keeps them finite in single precision
_CHUNK = 2**16  # events scored at once, so that their levels stay in the cache


class Split(NamedTuple):
    """The events of `leaf` that lie above `level` in `feature` move to a new leaf."""

    leaf: int
    feature: int
    level: int


def _move(leaves: np.ndarray, levels: np.ndarray, split: Split, new: int) -> tuple[np.ndarray, np.ndarray]:
    """Apply a split to each event's leaf number. Returns which events were in the leaf, and which have moved."""
    inside = leaves == split.leaf
    moved = inside & (levels[split.feature] > split.level)
    leaves += moved.view(np.uint8) * leaves.dtype.type(new - split.leaf)
    return inside, moved


def _in_the_root(events: int, most_leaves: int) -> np.ndarray:
    return np.zeros(events, np.min_scalar_type(most_leaves))


@dataclass(frozen=True)
class Tree:
    """All events start in leaf 0, and the k-th split makes leaf k."""

    splits: tuple[Split, ...]
    values: np.ndarray

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        leaves = _in_the_root(levels.shape[1], len(self.values))
        for new, split in enumerate(self.splits, 1):
            _move(leaves, levels, split, new)
        return self.values.take(leaves, mode="clip")


@dataclass(frozen=True)
class Forest:
    """The log odds of the first class: a constant and the sum of the trees."""

    constant: float
    trees: tuple[Tree, ...]

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        """For `levels` (n, d)."""
        total = np.full(len(levels), self.constant)
        for start in range(0, len(levels), _CHUNK):
            columns = np.ascontiguousarray(levels[start : start + _CHUNK].T)
            for tree in self.trees:
                total[start : start + _CHUNK] += tree(columns)
        return total


@dataclass(frozen=True)
class Booster:
    """How a forest is grown. `Classifier` documents the fields; a split sees `feature_share` of the features."""

    iterations: int
    learning_rate: float
    leaves: int
    leaf_size: int
    l2: float
    feature_share: float = 1.0

    def fit(
        self, levels: np.ndarray, is_first: np.ndarray, weights: np.ndarray | None, rng: np.random.Generator
    ) -> Forest:
        """Newton steps on the log loss of the classes, for `levels` (n, d) of uint8.

        An event with the class y and the probability p has the gradient w (p - y) and the hessian w p (1 - p).
        """
        columns, truth = np.ascontiguousarray(levels.T), is_first.astype(np.float32)
        share = float(np.average(is_first, weights=weights))
        constant, trees = math.log(share / (1 - share)), []
        log_odds, bins = np.full(len(truth), constant, np.float32), int(columns.max()) + 1
        for _ in range(self.iterations):
            p = 1 / (1 + np.exp(-log_odds.clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)))
            gradient, hessian = p - truth, p * (1 - p)
            if weights is not None:
                gradient *= weights
                hessian *= weights
            tree, leaves = self._grow(columns, gradient, hessian, bins, rng)
            log_odds += tree.values.astype(np.float32).take(leaves, mode="clip")
            trees.append(tree)
        return Forest(constant, tuple(trees))

    def _grow(
        self, levels: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, bins: int, rng: np.random.Generator
    ) -> tuple[Tree, np.ndarray]:
        """A tree that makes the best split first, and each event's leaf. A leaf's value is -rate G / (H + l2)."""

        def cumulative(chosen: np.ndarray) -> np.ndarray:
            """G, H and the count at or below each level, (3, d, bins)."""
            return histogram(levels, chosen, gradient, hessian)[:, :bins].transpose(2, 0, 1).cumsum(-1)

        leaves, splits = _in_the_root(len(gradient), self.leaves), []
        sums = [cumulative(leaves == 0)]
        offers = [self._best_cut(sums[0], rng)]
        while len(sums) < self.leaves:
            leaf = max(range(len(offers)), key=lambda i: offers[i][0])
            gain, feature, level = offers[leaf]
            if gain <= 0:
                break
            splits.append(Split(leaf, feature, level))
            inside, moved = _move(leaves, levels, splits[-1], len(sums))
            counts = sums[leaf][2, feature]
            # Only the smaller part is summed. The other is what that leaves of the whole.
            upper = cumulative(moved) if 2 * counts[level] > counts[-1] else sums[leaf] - cumulative(inside ^ moved)
            sums[leaf] = sums[leaf] - upper
            sums.append(upper)
            if len(sums) < self.leaves:
                offers[leaf] = self._best_cut(sums[leaf], rng)
                offers.append(self._best_cut(upper, rng))
        totals = np.array([each[:2, 0, -1] for each in sums])
        values = -self.learning_rate * totals[:, 0] / np.maximum(totals[:, 1] + self.l2, _LEAST_HESSIAN)
        return Tree(tuple(splits), values), leaves

    def _best_cut(self, sums: np.ndarray, rng: np.random.Generator) -> tuple[float, int, int]:
        """The gain, feature and level of a leaf's best cut. The gain is Σ_sides G² / (H + l2), less the leaf's."""
        total = sums[:, 0, -1]
        if total[2] < 2 * self.leaf_size:
            return 0.0, 0, 0
        features = np.sort(rng.permutation(sums.shape[1])[: math.ceil(self.feature_share * sums.shape[1])])
        lower = sums[:, features]
        upper = total[:, None, None] - lower
        least = np.minimum(lower[1:], upper[1:])
        allowed = (least[0] >= _LEAST_HESSIAN) & (least[1] >= self.leaf_size)
        with np.errstate(divide="ignore", invalid="ignore"):
            quality = np.where(allowed, lower[0] ** 2 / (lower[1] + self.l2) + upper[0] ** 2 / (upper[1] + self.l2), 0)
        row, level = divmod(int(quality.argmax()), quality.shape[1])
        gain = quality[row, level] - total[0] ** 2 / max(total[1] + self.l2, _LEAST_HESSIAN)
        # Levels that hold no event of the leaf are shared between the two sides.
        last = int(np.searchsorted(lower[2, row], lower[2, row, level], side="right")) - 1
        return float(gain), int(features[row]), (level + last + 1) // 2
