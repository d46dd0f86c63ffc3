"""Boosted trees on features that are already levels.

It is the algorithm of scikit-learn's `HistGradientBoostingClassifier`, and a test holds the two equal. That class bins
its input anew for each fit and walks each event down each tree, which takes about two thirds of its time here.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.scoring.loops import NO_SPLIT, Split, Tree, add_trees, in_the_root, split_and_sum

_LEAST_HESSIAN = 1e-3  # of a leaf
_LARGEST_LOG_ODDS = 30.0  # in the gradients, which keeps them finite in single precision
_CHUNK = 2**16  # events taken at once, so that they stay in the cache


@dataclass(frozen=True)
class Forest:
    """The log odds of the first class: a constant and the sum of the trees."""

    constant: float
    trees: tuple[Tree, ...]

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        """For `levels` (n, d)."""
        total = np.full(len(levels), self.constant)
        add_trees(total, np.ascontiguousarray(levels.T), self.trees)
        return total


def forest_of(model: Any) -> Forest:
    """The trees of a `HistGradientBoostingClassifier` that was fitted on levels. It has no public view of them."""
    trees = []
    for (predictor,) in model._predictors:
        nodes, leaves, splits = predictor.nodes, [0], []  # `leaves` has each leaf's node
        while inner := [leaf for leaf, node in enumerate(leaves) if not nodes[node]["is_leaf"]]:
            node = nodes[leaves[inner[0]]]
            splits.append(Split(inner[0], int(node["feature_idx"]), int(node["num_threshold"]), len(leaves)))
            leaves[inner[0]] = node["left"]
            leaves.append(node["right"])
        trees.append(Tree(tuple(splits), nodes["value"][leaves].astype(float)))
    return Forest(model._baseline_prediction.item(), tuple(trees))


@dataclass(frozen=True)
class Booster:
    """How a forest is grown. `ClassifierConfig` documents the fields; a split sees `feature_share` of the features."""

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
        columns, events = np.ascontiguousarray(levels.T), len(levels)
        share = float(np.average(is_first, weights=weights))
        constant, trees = math.log(share / (1 - share)), []
        log_odds, bins = np.full(events, constant, np.float32), int(columns.max()) + 1
        gradient, hessian = np.empty((2, events), np.float32)
        chunks = [slice(start, start + _CHUNK) for start in range(0, events, _CHUNK)]
        for _ in range(self.iterations):
            for rows in chunks:
                p = 1 / (1 + np.exp(-log_odds[rows].clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)))
                gradient[rows], hessian[rows] = p - is_first[rows], p * (1 - p)
            if weights is not None:
                gradient *= weights
                hessian *= weights
            tree, leaves = self._grow(columns, gradient, hessian, bins, rng)
            for rows in chunks:
                log_odds[rows] += tree.values.astype(np.float32).take(leaves[rows], mode="clip")
            trees.append(tree)
        return Forest(constant, tuple(trees))

    def _grow(
        self, levels: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, bins: int, rng: np.random.Generator
    ) -> tuple[Tree, np.ndarray]:
        """A tree that makes the best split first, and each event's leaf. A leaf's value is -rate G / (H + l2)."""

        leaves, splits = in_the_root(len(gradient), self.leaves), []

        def cumulative(split: Split, chosen: int) -> np.ndarray:
            """Make the split. Returns the chosen leaf's G, H and count at or below each level, (3, d, bins)."""
            cells = split_and_sum(levels, leaves, split, chosen, gradient, hessian)
            return cells[:, :bins].transpose(2, 0, 1).cumsum(-1)

        sums = [cumulative(NO_SPLIT, 0)]
        offers = [self._best_cut(sums[0], rng)]
        while len(sums) < self.leaves:
            leaf = max(range(len(offers)), key=lambda i: offers[i][0])
            gain, feature, level = offers[leaf]
            if gain <= 0:
                break
            splits.append(split := Split(leaf, feature, level, len(sums)))
            counts = sums[leaf][2, feature]
            # Only the smaller part is summed. The other is what that leaves of the whole.
            few_move = 2 * counts[level] > counts[-1]
            upper = cumulative(split, split.to) if few_move else sums[leaf] - cumulative(split, leaf)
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
