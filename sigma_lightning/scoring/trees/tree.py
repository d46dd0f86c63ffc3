"""One tree: how it grows on the derivatives of the log loss, and how it is applied. `tree.c` does both sooner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.native import Library, Loops, call

_BYTE = 256  # the compiled loops number fewer leaves than this
_LEAST_HESSIAN = 1e-3  # of a leaf
_LARGEST_ODDS = np.float32(1e13)  # which keeps the derivatives finite in single precision
_CACHE_LINE = 64  # bytes
_CHUNK = 2**16  # events that NumPy takes at once, so that they stay in the cache


class Split(NamedTuple):
    """The events of `leaf` that lie above `level` in `feature` move to the leaf `to`."""

    leaf: int
    feature: int
    level: int
    to: int


class Tree(NamedTuple):
    """All events start in leaf 0, and the k-th split makes leaf k."""

    splits: tuple[Split, ...]
    values: np.ndarray


@dataclass(frozen=True)
class TreeShape:
    """The most `leaves`, the fewest events in one, and what shrinks their values -`learning_rate` G / (H + `l2`)."""

    learning_rate: float
    leaves: int
    leaf_size: int
    l2: float


def _in_the_root(events: int, most_leaves: int) -> np.ndarray:
    """Each event's leaf number, before the first split."""
    return np.zeros(events, np.min_scalar_type(most_leaves))


def _move(leaves: np.ndarray, levels: np.ndarray, split: Split) -> None:
    moved = (leaves == split.leaf) & (levels[split.feature] > split.level)
    leaves += moved.view(np.uint8) * leaves.dtype.type(split.to - split.leaf)


def _aligned(size: int) -> np.ndarray:
    """A cell that straddles two cache lines takes twice as long to update."""
    spare = np.empty(size + _CACHE_LINE // 8)
    return spare[-spare.ctypes.data % _CACHE_LINE // 8 :][:size]


class Grower:
    """Grows each tree on what the earlier ones have left, for `levels` (d, n) of uint8 and the first class's `odds`.

    An event with the class y and the probability p has the gradient w (p - y) and the hessian w p (1 - p).
    """

    def __init__(
        self,
        shape: TreeShape,
        levels: np.ndarray,
        is_first: np.ndarray,
        weights: np.ndarray | None,
        odds: float,
        library: Library,
    ) -> None:
        self.shape, self.library, events = shape, library if shape.leaves < _BYTE else None, levels.shape[1]
        self.levels, self.is_first = np.ascontiguousarray(levels, np.uint8), np.ascontiguousarray(is_first, bool)
        self.weights = np.ones(events, np.float32) if weights is None else weights.astype(np.float32)
        self.bins, self.leaves = int(levels.max()) + 1, _in_the_root(events, shape.leaves)
        self.odds, self.factors = np.ones(events, np.float32), np.array([odds], np.float32)
        self.gradient, self.hessian = np.empty((2, events), np.float32)

    def next_tree(self, offered: np.ndarray) -> Tree:
        """The tree that makes the best split first. Each leaf that is ever made sees one row of `offered` features."""
        offered = np.ascontiguousarray(offered, np.int64)
        splits, totals = self._compiled(self.library, offered) if self.library else self._plain(offered)
        values = -self.shape.learning_rate * totals[:, 0] / np.maximum(totals[:, 1] + self.shape.l2, _LEAST_HESSIAN)
        self.factors = np.exp(values.clip(-50, 50)).astype(np.float32)
        return Tree(tuple(splits), values)

    def _compiled(self, library: Library, offered: np.ndarray) -> tuple[list[Split], np.ndarray]:
        assert library is not None
        shape, (features, events), derivatives = self.shape, self.levels.shape, (self.gradient, self.hessian)
        call(library.derive, self.odds, self.factors, self.leaves, self.is_first, self.weights, events, *derivatives)
        cells = _aligned(shape.leaves * features * self.bins * 4).reshape(shape.leaves, features, self.bins, 4)
        sample = self.levels, self.leaves, *derivatives, events, features, self.bins
        rules = offered, offered.shape[1], shape.leaves, float(shape.leaf_size), float(shape.l2)
        made = call(library.grow, *sample, *rules, cells, splits := np.empty((shape.leaves, 4), np.int64))
        return [Split(*row) for row in splits[: made - 1].tolist()], cells[:made, 0, -1]

    def _plain(self, offered: np.ndarray) -> tuple[list[Split], np.ndarray]:
        for rows in chunks(len(self.odds), _CHUNK):
            odds = self.odds[rows] * self.factors.take(self.leaves[rows])
            self.odds[rows] = odds = odds.clip(np.float32(1) / _LARGEST_ODDS, _LARGEST_ODDS)
            p, weights = odds / (1 + odds), self.weights[rows]
            self.gradient[rows], self.hessian[rows] = (p - self.is_first[rows]) * weights, p * (1 - p) * weights
        self.leaves[:], splits = 0, list[Split]()
        sums = [self._cumulative(0)]
        offers = [self._best_cut(sums[0], offered[0])]
        for made in range(1, self.shape.leaves):
            leaf = max(range(made), key=lambda i: offers[i][0])
            gain, feature, level = offers[leaf]
            if gain <= 0:
                break
            splits.append(Split(leaf, feature, level, made))
            _move(self.leaves, self.levels, splits[-1])
            counts = sums[leaf][2, feature]
            # Only the smaller part is summed. The other is what that leaves of the whole.
            upper = self._cumulative(made) if 2 * counts[level] > counts[-1] else sums[leaf] - self._cumulative(leaf)
            sums[leaf] = sums[leaf] - upper
            sums.append(upper)
            offers[leaf] = self._best_cut(sums[leaf], offered[2 * made - 1])
            offers.append(self._best_cut(upper, offered[2 * made]))
        return splits, np.array([each[:, 0, -1] for each in sums])

    def _cumulative(self, leaf: int) -> np.ndarray:
        """A leaf's G, H and count at or below each level, (3, d, bins)."""
        rows = np.flatnonzero(self.leaves == leaf)
        columns = self.levels.take(rows, axis=1).astype(np.intp)
        weights = self.gradient[rows].astype(float), self.hessian[rows].astype(float), None
        return np.array([[np.bincount(column, w, self.bins) for column in columns] for w in weights]).cumsum(-1)

    def _best_cut(self, sums: np.ndarray, features: np.ndarray) -> tuple[float, int, int]:
        """The gain, feature and level of a leaf's best cut. The gain is Σ_sides G² / (H + l2), less the leaf's."""
        total, l2 = sums[:, 0, -1], self.shape.l2
        if total[2] < 2 * self.shape.leaf_size:
            return 0.0, 0, 0
        lower = sums[:, features]
        upper = total[:, None, None] - lower
        least = np.minimum(lower[1:], upper[1:])
        allowed = (least[0] >= _LEAST_HESSIAN) & (least[1] >= self.shape.leaf_size)
        with np.errstate(divide="ignore", invalid="ignore"):
            quality = np.where(allowed, lower[0] ** 2 / (lower[1] + l2) + upper[0] ** 2 / (upper[1] + l2), 0)
        row, level = divmod(int(quality.argmax()), quality.shape[1])
        gain = quality[row, level] - total[0] * total[0] / max(total[1] + l2, _LEAST_HESSIAN)
        # Levels that hold no event of the leaf are shared between the two sides.
        last = int(np.searchsorted(lower[2, row], lower[2, row, level], side="right")) - 1
        return float(gain), int(features[row]), (level + last + 1) // 2


def split_table(trees: Sequence[Tree]) -> np.ndarray:
    """The splits of all these trees as rows."""
    return np.array([split for tree in trees for split in tree.splits], np.int64).reshape(-1, len(Split._fields))


def add_trees(total: np.ndarray, levels: np.ndarray, trees: Sequence[Tree], library: Library) -> None:
    """Add each tree's value to the float64 `total` (n,) of each event in `levels` (d, n)."""
    (features, events), levels = levels.shape, np.ascontiguousarray(levels, np.uint8)
    splits, sizes = split_table(trees), np.array([len(tree.splits) for tree in trees], np.int64)
    if np.any(splits[:, 1] >= features):
        raise ValueError(f"The trees split on more than these {features} features.")
    if library and sizes.max() < _BYTE:
        values = np.concatenate([tree.values for tree in trees], dtype=float)
        call(library.add_trees, levels, splits, values, sizes, len(trees), events, total)
        return
    for rows in chunks(events, _CHUNK):
        part = levels[:, rows]
        for tree in trees:
            leaves = _in_the_root(part.shape[1], len(tree.values))
            for split in tree.splits:
                _move(leaves, part, split)
            total[rows] += tree.values.take(leaves, mode="clip")


def _example(library: Library) -> list[np.ndarray]:
    """The events fill a tile and a part of a vector."""
    rng, events, found = np.random.default_rng(0), 2125, []
    for features in (2, 5):
        levels, total = rng.integers(0, _BYTE, (features, events), np.uint8), np.zeros(events)
        grower = Grower(TreeShape(0.5, 4, 20, 1.0), levels, rng.random(events) < 0.3, rng.random(events), 0.4, library)
        trees = [grower.next_tree(np.tile([0, features - 1], (7, 1))) for _ in range(2)]
        add_trees(total, levels, trees, library)
        found += [split_table(trees), total]
    return found


LOOPS = Loops(__file__, _example)
