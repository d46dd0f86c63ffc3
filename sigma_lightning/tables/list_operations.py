"""What a formula does with an event's lists of objects: choosing among them, and making one number of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sigma_lightning.tables.operations import Operation, integers, negation, truth
from sigma_lightning.tables.values import (
    CONDITION,
    EXACT,
    Lists,
    ShapeError,
    as_doubles,
    elementwise,
    innermost,
    items_like,
    paired,
)


def _lists(values: Any) -> Lists:
    if not isinstance(values, Lists):
        raise ShapeError("takes one number for a list. Use it without an index, and without len, sum and the like")
    return values


def indexed(values: Any, index: Any) -> Any:
    """`values[index]`, where the index is a mask or a place.

    A typed negative place counts from the end. A computed one gives a missing value, as ntuples write -1 for no object.
    """
    lists = _lists(values)
    if not isinstance(index, Lists):
        place = as_doubles(index)
        if index.dtype == CONDITION or (np.nan_to_num(place) % 1).any():
            raise ShapeError("has an index that is no whole number. Write column[0] for the first element")
        return lists.element(place + lists.lengths if place.ndim == 0 and place < 0 else place)
    if innermost(index).dtype != CONDITION:
        raise ShapeError("has a list of numbers as an index. Make it a mask, as in pt[flag != 0], or take place[0]")
    model = paired([lists, index])
    items, mask = items_like(model, lists), items_like(model, index)
    return (
        replace(model, items=indexed(items, mask))
        if isinstance(mask, Lists)
        else replace(model, items=items).kept(mask)
    )


def sliced(values: Any, start: Any, stop: Any) -> Lists:
    lists = _lists(values)
    if isinstance(start, Lists) or isinstance(stop, Lists):
        raise ShapeError("has a list at an end of a range. Give one number, as in pt[:2]")
    start, stop = (lists.spread(as_doubles(end) + lists.lengths * (as_doubles(end) < 0)) for end in (start, stop))
    places = np.arange(len(start)) - lists.spread(lists.starts)
    return lists.kept(np.where(np.isnan(start) | np.isnan(stop), np.nan, (start <= places) & (places < stop)))


def _reduced(function: np.ufunc, empty: float, values: Any) -> Any:
    """Reduce each innermost list to one number, which is `empty` without items and missing if an item is."""
    lists = _lists(values)
    if isinstance(lists.items, Lists):
        return replace(lists, items=_reduced(function, empty, lists.items))
    result = np.where(lists.missing, np.nan, [empty] * len(lists))
    floats = as_doubles(lists.items)
    filled = lists.lengths > 0
    result[filled] = function.reduceat(floats, lists.starts[filled])
    if (np.abs(floats) >= EXACT).any() or (np.abs(result) >= EXACT).any():
        whole = filled & (lists.count(floats % 1 != 0) == 0)
        kept, result = lists.kept(lists.spread(whole)), result.astype(object)
        result[whole] = function.reduceat(integers(kept.items), kept.starts[whole])
    return result


_sum = partial(_reduced, np.add, 0.0)
_max = partial(_reduced, np.maximum, np.nan)
_min = partial(_reduced, np.minimum, np.nan)


def _any(values: Any) -> Any:
    met = elementwise(truth, values)
    certain = _sum(elementwise(np.nan_to_num, met))
    return elementwise(lambda sure, possible: truth(np.where(sure > 0, 1, possible)), certain, _sum(met))


def _place(extreme: Operation, values: Any) -> Any:
    """The place of each list's first item that equals its `extreme`."""
    if isinstance(_lists(values).items, Lists):
        return replace(values, items=_place(extreme, values.items))
    places = np.arange(len(values.items)) - values.spread(values.starts)
    return _min(replace(values, items=as_doubles(places)).kept(values.items == values.spread(extreme(values))))


def _mass(*parts: Any) -> Any:
    """The invariant mass of objects, each given as pT, η, φ and m, or as lists of those. It is missing for none."""
    terms: list[Operation] = [
        lambda pt, eta, phi, m: np.hypot(pt * np.cosh(eta), m),
        lambda pt, eta, phi, m: pt * np.cos(phi),
        lambda pt, eta, phi, m: pt * np.sin(phi),
        lambda pt, eta, phi, m: pt * np.sinh(eta),
    ]
    groups = [[elementwise(as_doubles, part) for part in parts[i : i + 4]] for i in range(0, len(parts), 4)]
    sums = [[elementwise(term, *group) for group in groups] for term in terms]
    energy, *momentum = (sum(map(_total, each)) for each in sums)
    return np.where(energy == 0, np.nan, np.sqrt(np.maximum(energy**2 - sum(each**2 for each in momentum), 0)))


def _total(values: Any) -> np.ndarray:
    return _total(_sum(values)) if isinstance(values, Lists) else as_doubles(values)


FUNCTIONS: dict[str, tuple[Operation, Sequence[int]]] = {
    "len": (lambda values: np.where(_lists(values).missing, np.nan, values.lengths), [1]),
    "sum": (_sum, [1]),
    "max": (_max, [1]),
    "min": (_min, [1]),
    "argmax": (partial(_place, _max), [1]),
    "argmin": (partial(_place, _min), [1]),
    "any": (_any, [1]),
    "all": (lambda values: elementwise(negation, _any(elementwise(negation, values))), [1]),
    **dict.fromkeys(("mass", "invariant_mass", "invariantmass"), (_mass, range(4, 100, 4))),
}
