"""Boosted trees on features that are already levels.

It is the algorithm of scikit-learn's `HistGradientBoostingClassifier`, and a test holds the two equal. That class bins
its input anew for each fit and walks each event down each tree, which takes about two thirds of its time here.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.scoring.trees.tree import LOOPS, Grower, Split, Tree, TreeShape, add_trees


@dataclass(frozen=True)
class Forest:
    """The log odds of the first class: a constant and the sum of the trees."""

    constant: float
    trees: tuple[Tree, ...]

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        """For `levels` (n, d)."""
        total = np.full(len(levels), self.constant)
        add_trees(total, levels.T, self.trees, LOOPS())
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
        """Newton steps on the log loss of the classes, for `levels` (n, d) of uint8."""
        share, features = float(np.average(is_first, weights=weights)), levels.shape[1]
        shape, odds = TreeShape(self.learning_rate, self.leaves, self.leaf_size, self.l2), share / (1 - share)
        shuffled = rng.permuted(np.tile(np.arange(features), (self.iterations, 2 * self.leaves - 1, 1)), axis=-1)
        offered = np.sort(shuffled[..., : math.ceil(self.feature_share * features)])
        grower = Grower(shape, levels.T, is_first, weights, odds, LOOPS())
        return Forest(math.log(odds), tuple(map(grower.next_tree, offered)))
