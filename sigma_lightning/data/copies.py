"""Finding the rows that are no independent events: copies, and several candidates of one collision.

Rows that agree by chance come with many more that nearly agree, and rows of one collision do not. So the rows are
sorted into cells that are `cell_width` times as wide, in each column, as the precision and as the rounding of the
values that repeat. A cell whose rows all agree is *tight*, and any other with several rows is *loose*. However the
columns depend on each other, chance makes at most about one cell tight for every `cell_width` / 2 that it makes loose.
The tight cells are collisions if they far outnumber the loose ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.collisions import collision_sums, renumbered, same_in_collision
from sigma_lightning.data.events import Events
from sigma_lightning.thresholds import THRESHOLDS

_COLLISIONS = THRESHOLDS.collisions
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class _Ruler:
    """Measures a column in steps of √(absolute² + (relative × value)²)."""

    absolute: float
    relative: float

    @classmethod
    def of(cls, column: np.ndarray, precision: float) -> "_Ruler":
        """The ruler for a column of this relative `precision`.

        A value near zero is no more precise than a usual one: it may be a difference, or have fixed decimals.
        """
        usual = float(np.median(np.abs(np.unique(column[:: 1 + len(column) // _COLLISIONS.scale_rows]))))
        return cls(precision * (usual or 1.0), precision)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh(np.multiply(values, self.relative / self.absolute, dtype=np.float64)) / self.relative

    def coarsened(self, repeated: np.ndarray) -> "_Ruler":
        """This ruler, made no finer than the rounding of the `repeated` values, to decimals or digits."""
        values = np.unique(repeated).astype(np.float64)
        gaps, sizes = np.diff(values), np.maximum(np.abs(values[1:]), np.abs(values[:-1]))
        if not (real := gaps > _COLLISIONS.exact_precision * sizes).any():
            return self
        return _Ruler(max(self.absolute, gaps[real].min()), max(self.relative, (gaps[real] / sizes[real]).min()))


@dataclass(frozen=True)
class _Cells:
    """The `rows` of the tight cells, the first row of each one's cell, and the numbers of tight and loose cells."""

    rows: np.ndarray
    firsts: np.ndarray
    tight: int
    loose: int

    @property
    def beyond_chance(self) -> bool:
        return self.tight >= _COLLISIONS.tight_factor * self.loose + _COLLISIONS.tight_lead


def _shared_cells(columns: Sequence[np.ndarray], grid: Sequence[_Ruler], shift: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are not the first in their cell, cell by cell, and that first row for each."""
    count, words = len(columns[0]), np.zeros(len(columns[0]), np.uint64)
    for column, ruler, offset in zip(columns, grid, np.random.RandomState(shift).rand(len(grid)), strict=True):
        words ^= np.floor(ruler(column) / _COLLISIONS.cell_width + offset).astype(np.int64).view(np.uint64)
        words *= _MIXER
        words ^= words >> np.uint64(32)
    bits = np.uint64(count.bit_length())  # the row goes into the low bits, as sorting is much faster than an argsort
    packed = np.sort((words * _MIXER) >> bits << bits | np.arange(count, dtype=np.uint64))
    later = 1 + np.flatnonzero((packed[1:] ^ packed[:-1]) >> bits == 0)
    first = np.maximum.accumulate(np.where(np.diff(later, prepend=-1) > 1, later - 1, 0))
    row = (np.uint64(1) << bits) - np.uint64(1)
    return (packed[later] & row).astype(np.intp), (packed[first] & row).astype(np.intp)


def _cells(columns: Sequence[np.ndarray], precise: Sequence[_Ruler], grid: Sequence[_Ruler], shift: int) -> _Cells:
    rows, firsts = _shared_cells(columns, grid, shift)
    cell = np.cumsum(np.diff(firsts, prepend=-1) != 0) - 1
    sizes = np.bincount(cell) + 1
    tight = sizes <= _COLLISIONS.most_rows
    for column, ruler in zip(columns, precise, strict=True):
        left = np.flatnonzero(tight[cell])
        tight[cell[left[np.abs(ruler(column[rows[left]]) - ruler(column[firsts[left]])) > 1]]] = False
    if tight.any():
        tight &= sizes <= _COLLISIONS.most_over_usual * np.quantile(sizes[tight], 0.9)
    return _Cells(rows[tight[cell]], firsts[tight[cell]], int(tight.sum()), int((~tight).sum()))


def _agreeing(columns: Sequence[np.ndarray], precision: float) -> Iterator[_Cells]:
    """The rows that agree in all these columns, on each grid, unless chance explains them."""
    precise = [_Ruler.of(column, precision) for column in columns]
    if not (seen := _cells(columns, precise, precise, 0)).beyond_chance:
        return
    grid = [ruler.coarsened(column[seen.firsts]) for ruler, column in zip(precise, columns, strict=True)]
    found = _cells(columns, precise, grid, 0)
    if found.beyond_chance and 2 * found.tight >= seen.tight:
        yield found
        yield from (_cells(columns, precise, grid, shift) for shift in range(1, _COLLISIONS.grids))


def find_collisions(mass: np.ndarray, features: np.ndarray) -> np.ndarray | None:
    """The collision of each row, or None if all rows are independent.

    Rows are of one collision if they agree in all `features` (n, d), or in those and the `mass` (n, k), exactly or to
    the precision of a text file, and if chance does not explain that. d may be 0.
    """
    if len(mass) < 2 * _COLLISIONS.tight_lead:
        return None
    own = list(np.ascontiguousarray(features.T))
    tables = [own, [*own, *mass.T]] if own else [list(mass.T)]
    with np.errstate(all="ignore"):  # values that are not finite are reported where the events are checked
        found = [
            cells
            for table in tables
            for precision in (_COLLISIONS.text_precision, _COLLISIONS.exact_precision)
            for cells in _agreeing(table, precision)
        ]
    if not found:
        return None
    from scipy.sparse import coo_array, csgraph  # only now, since it is slow to import

    pairs = np.concatenate([[cells.rows, cells.firsts] for cells in found], axis=1)
    links = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(len(mass), len(mass)))
    return renumbered(csgraph.connected_components(links, directed=False)[1])


def describe_collisions(events: Events) -> str | None:
    """One sentence on the rows that share a collision, if there are any."""
    if events.collision is None:
        return None
    if not (shared := collision_sums(events.collision) > 1).any():
        return None
    own, collision = events.mass[shared], events.collision[shared]
    collisions = len(np.unique(collision))
    where = f"at {events.mass_names[0]} from {own[:, 0].min():.4g} to {own[:, 0].max():.4g} {events.unit}".rstrip()
    if np.allclose(
        own,
        same_in_collision(own, collision),
        rtol=2 * _COLLISIONS.text_precision,
        atol=_COLLISIONS.text_precision * np.median(np.abs(own)),
    ):
        found = f"{len(own) - collisions:,} of {len(events):,} rows are copies of others"
        return f"{found}, {where}, and each is counted as one collision with its original."
    found = f"{len(own):,} of {len(events):,} rows share a collision with others"
    return f"{found}, {where}, and each of these {collisions:,} groups is counted as one collision."
