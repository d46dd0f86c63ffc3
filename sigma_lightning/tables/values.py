"""What a column or a formula gives for each event: a number, a text, or a list of those.

In a formula, numbers are doubles with NaN for a missing one. An array with a whole number that a double would round
holds Python's integers instead. A condition is 1, 0 or NaN in single precision, which tells a mask from an index.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

EXACT = 2.0**53  # doubles hold every whole number below this
CONDITION = np.float32


class ShapeError(Exception):
    """A formula has a list where a number belongs, or the reverse. The message continues a sentence about it."""


def is_text(values: np.ndarray) -> bool:
    return values.dtype == object and len(values) > 0 and isinstance(values[0], str)


def as_doubles(values: Any) -> np.ndarray:
    return np.asarray(values, np.float64)


def as_operand(values: np.ndarray) -> np.ndarray:
    """Stored values in the types that a formula computes with.

    An infinite value becomes a missing one, because a formula could hide it.
    """
    if is_text(values) or values.dtype == bool:
        return values.astype(CONDITION) if values.dtype == bool else values
    floats = as_doubles(values)
    is_wide = values.dtype.kind in "iuO" and (np.abs(floats) >= EXACT).any()
    return np.where(np.isinf(floats), np.nan, values.astype(object) if is_wide else floats)


@dataclass(frozen=True)
class Lists:
    """One list for each event, stored as the `items` of all lists in a row and the lists' `lengths`.

    The items may be lists again. A list that is `missing` has no items. `is_column` marks an array that was stored with
    the shape (n, 1), and so may also be read as one number for each event.
    """

    items: "np.ndarray | Lists"
    lengths: np.ndarray
    missing: np.ndarray | bool = False
    is_column: bool = False

    @classmethod
    def of(cls, stored: "np.ndarray | Lists", lengths: Any) -> "Lists":
        return cls(stored if isinstance(stored, Lists) else as_operand(stored), np.asarray(lengths, np.int64))

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, rows: slice) -> "Lists":
        """The lists of these rows. It serves lists as they were read, of which none is missing."""
        start, lengths = int(self.starts[rows.start]), self.lengths[rows]
        items = self.items[start : start + lengths.sum()] if lengths.any() else _taken(self.items, lengths[:0])
        return replace(self, items=items, lengths=lengths)

    @cached_property
    def starts(self) -> np.ndarray:
        return self.lengths.cumsum() - self.lengths

    def spread(self, values: Any) -> np.ndarray:
        """One value for each list, repeated for each of its items."""
        return np.repeat(np.broadcast_to(values, len(self)), self.lengths)

    def count(self, chosen: np.ndarray) -> np.ndarray:
        """How many items of each list are `chosen`."""
        return np.bincount(self.spread(np.arange(len(self)))[chosen], minlength=len(self))

    def element(self, place: Any) -> "Values":
        """Each list's item at `place`, counted from 0. It is missing where the list has no such place."""
        return _taken(self.items, np.where((place >= 0) & (place < self.lengths), self.starts + place, -1).astype(int))

    def kept(self, chosen: np.ndarray) -> "Lists":
        """The items that meet a condition. Where that is missing for one of them, so is the list."""
        missing = self.missing | (self.count(np.isnan(chosen)) > 0)
        chosen = (chosen != 0) & ~self.spread(missing)
        return Lists(_taken(self.items, np.flatnonzero(chosen)), self.count(chosen), missing)


Values = np.ndarray | Lists


def _taken(values: Values, places: np.ndarray) -> Values:
    """The values at these places. The place -1 gives a missing value."""
    if not isinstance(values, Lists):
        return np.append(values, np.array(["" if is_text(values) else np.nan], values.dtype))[places]
    lengths, starts = (np.append(each, 0)[places] for each in (values.lengths, values.starts))
    inner = np.repeat(starts - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
    missing = np.append(np.broadcast_to(values.missing, len(values)), True)[places]
    return Lists(_taken(values.items, inner), lengths, missing)


def innermost(values: Values) -> np.ndarray:
    return innermost(values.items) if isinstance(values, Lists) else values


def paired(lists: Sequence[Lists]) -> Lists:
    """The shape that these lists have in common, after a check that their lengths agree.

    Where one event's list is missing in any of them, it is missing in the result.
    """
    missing: Any = np.logical_or.reduce([np.broadcast_to(each.missing, len(each)) for each in lists])
    if any(((each.lengths != lists[0].lengths) & ~missing).any() for each in lists):
        raise ShapeError("combines lists of different lengths. Use lists of the same objects, with the same mask")
    return Lists(lists[0].items, np.where(missing, 0, lists[0].lengths), missing)


def items_like(model: Lists, values: Any) -> Any:
    """`values` with one entry for each item of `model`, which comes from `paired`."""
    if not isinstance(values, Lists):
        return model.spread(values)
    return values.kept(~values.spread(model.missing)).items if np.any(model.missing) else values.items


def elementwise(function: Callable[..., Any], *parts: Any) -> Any:
    """Apply a function of arrays to each item of lists. An event's one number goes with each item of its lists."""
    if not (lists := [part for part in parts if isinstance(part, Lists)]):
        return function(*parts)
    model = paired(lists)
    return replace(model, items=elementwise(function, *(items_like(model, part) for part in parts)))
