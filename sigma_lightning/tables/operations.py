"""The operators and functions of a formula on numbers."""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from sigma_lightning.tables.values import CONDITION, EXACT, as_doubles

Operation = Callable[..., Any]
LARGEST = 2.0**128  # whole number that is kept exact
integers: Operation = np.frompyfunc(int, 1, 1)


def _real(function: Operation) -> Operation:
    """The same function, computed in doubles."""
    return lambda *parts: function(*map(as_doubles, parts))


def _whole(function: Operation, on_integers: Operation | None = None) -> Operation:
    """The same function in doubles, but in Python's integers for the whole numbers that doubles would round."""

    def apply(*parts: Any) -> Any:
        result = function(*(floats := [as_doubles(part) for part in parts]))
        if not (wide := reduce(np.logical_or, [np.abs(each) >= EXACT for each in (result, *floats)])).any():
            return result
        if (wide := reduce(np.logical_and, [x % 1 == 0 for x in floats], wide & (np.abs(result) < LARGEST))).any():
            result = np.array(result, object)
            result[wide] = (on_integers or function)(*(integers(np.broadcast_to(x, wide.shape)[wide]) for x in parts))
        return result

    return apply


def _missing_with(function: Operation) -> Operation:
    """The same function, but missing wherever an argument is."""
    return lambda *parts: np.where(reduce(np.logical_or, map(np.isnan, parts)), np.nan, function(*parts))


def _condition(function: Operation) -> Operation:
    """The same function, with its result in the type that marks a condition."""
    return lambda *parts: np.asarray(function(*parts), CONDITION)


truth = _condition(lambda value: np.abs(np.sign(as_doubles(value))))
negation = _condition(lambda value: 1 - truth(value))
both = _condition(lambda first, second: np.where((first == 0) | (second == 0), 0, truth(first) * truth(second)))


def either(first: Any, second: Any) -> Any:
    return negation(both(negation(first), negation(second)))


def _bitwise(function: Operation, logical: Operation) -> Operation:
    """A bitwise operator for whole numbers. Between two conditions it is the `logical` one, as in NumPy."""

    def on_floats(first: Any, second: Any) -> Any:
        whole = (first % 1 == 0) & (second % 1 == 0)
        bits = function(*(np.where(whole, part, 0).astype(np.int64) for part in (first, second)))
        flags = np.isin(np.nan_to_num(first), (0, 1)) & np.isin(np.nan_to_num(second), (0, 1))
        return np.where(whole, bits, np.where(flags, logical(first, second), np.nan))

    return lambda a, b: logical(a, b) if a.dtype == b.dtype == CONDITION else _whole(on_floats, function)(a, b)


def is_among(cells: np.ndarray, texts: Sequence[str]) -> np.ndarray:
    """Whether each cell is one of these texts. An empty cell gives a missing value, unless it is asked for."""
    found = np.isin(cells, np.array(texts, object))
    return np.where((cells != cells) | (cells == "") & ~found, np.nan, found).astype(CONDITION)


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(as_doubles(condition)), np.nan, np.where(condition != 0, chosen, otherwise))


_power, _times, _floor_divide = _whole(_missing_with(np.power), np.power), _whole(np.multiply), _whole(np.floor_divide)
UNARY: dict[type, Operation] = {ast.UAdd: np.positive, ast.USub: _whole(np.negative), ast.Not: negation}
BINARY: dict[type, Operation] = {
    ast.Add: _whole(np.add),
    ast.Sub: _whole(np.subtract),
    ast.Mult: _times,
    ast.Div: _real(np.divide),
    ast.FloorDiv: _floor_divide,
    ast.Mod: _whole(np.mod),
    ast.Pow: _power,
    ast.BitAnd: _bitwise(np.bitwise_and, both),
    ast.BitOr: _bitwise(np.bitwise_or, either),
    ast.LShift: lambda value, bits: _times(value, _power(2, bits)),
    ast.RShift: lambda value, bits: _floor_divide(value, _power(2, bits)),
}
LOGICAL: dict[type, Operation] = {ast.And: both, ast.Or: either}
_TESTS = np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal
COMPARISONS: dict[type, Operation] = {
    sign: _condition(_whole(_missing_with(test), test))
    for sign, test in zip((ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE), _TESTS, strict=True)
}
CONSTANTS = {"pi": np.pi, "true": 1.0, "false": 0.0}

_ANGLES = "sin", "cos", "tan", "sinh", "cosh", "tanh"
_SEVERAL = range(2, 100)
# Each function, and the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Operation, Sequence[int]]] = {
    **{name: (_real(getattr(np, name)), [1]) for name in ("sqrt", "exp", "log", "log10", "log1p", "sign", *_ANGLES)},
    **{name: (_whole(getattr(np, name), np.positive), [1]) for name in ("floor", "ceil", "round")},
    **{prefix + name: (_real(getattr(np, f"arc{name}")), [1]) for name in _ANGLES for prefix in ("a", "arc")},
    **dict.fromkeys(("abs", "fabs"), (_whole(np.abs), [1])),
    **dict.fromkeys(("atan2", "arctan2"), (_real(np.arctan2), [2])),
    **dict.fromkeys(("pow", "power"), (_power, [2])),
    **dict.fromkeys(("min", "minimum"), (_whole(lambda *parts: reduce(np.minimum, parts)), _SEVERAL)),
    **dict.fromkeys(("max", "maximum"), (_whole(lambda *parts: reduce(np.maximum, parts)), _SEVERAL)),
    "hypot": (_real(_missing_with(lambda *parts: reduce(np.hypot, parts))), _SEVERAL),
    "delta_phi": (_real(lambda first, second: (first - second + np.pi) % (2 * np.pi) - np.pi), [2]),
    "isfinite": (_condition(_real(np.isfinite)), [1]),
    "isnan": (_condition(_real(np.isnan)), [1]),
    "where": (_where, [3]),
}
