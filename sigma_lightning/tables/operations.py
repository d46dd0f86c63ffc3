"""The operators and functions of a formula, on floats in which NaN is a missing value."""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

Operation = Callable[..., Any]
_EXACT = 2.0**53  # floats hold every whole number below this


def _missing_with(function: Operation) -> Operation:
    """The same function, but missing wherever an argument is."""
    return lambda *parts: np.where(reduce(np.logical_or, map(np.isnan, parts)), np.nan, function(*parts))


def _truth(value: Any) -> Any:
    return np.abs(np.sign(value))


def both(first: Any, second: Any) -> Any:
    return np.where((first == 0) | (second == 0), 0.0, _truth(first) * _truth(second))


def negation(value: Any) -> Any:
    return 1 - _truth(value)


def either(first: Any, second: Any) -> Any:
    return negation(both(negation(first), negation(second)))


def _bitwise(function: Operation, logical: Operation) -> Operation:
    """For whole numbers. On conditions, in brackets as NumPy wants them, it is the `logical` operation."""

    def apply(first: Any, second: Any) -> Any:
        whole = (first % 1 == 0) & (second % 1 == 0) & (np.maximum(np.abs(first), np.abs(second)) < _EXACT)
        bits = function(*(np.where(whole, part, 0).astype(np.int64) for part in (first, second)))
        flags = np.isin(np.nan_to_num(first), (0, 1)) & np.isin(np.nan_to_num(second), (0, 1))
        return np.where(whole, bits, np.where(flags, logical(first, second), np.nan))

    return apply


def is_among(cells: np.ndarray, texts: Sequence[str]) -> np.ndarray:
    """An empty cell is missing, unless it is what is asked for."""
    found = np.isin(cells, np.array(texts, object))
    return np.where((cells == "") & ~found, np.nan, found)


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, otherwise))


def _delta_phi(first: Any, second: Any) -> Any:
    return (first - second + np.pi) % (2 * np.pi) - np.pi


UNARY: dict[type, Operation] = {ast.UAdd: np.positive, ast.USub: np.negative, ast.Not: negation, ast.Invert: negation}
BINARY: dict[type, Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: _missing_with(np.power),
    ast.BitAnd: _bitwise(np.bitwise_and, both),
    ast.BitOr: _bitwise(np.bitwise_or, either),
}
LOGICAL: dict[type, Operation] = {ast.And: both, ast.Or: either}
COMPARISONS: dict[type, Operation] = {
    ast.Eq: _missing_with(np.equal),
    ast.NotEq: _missing_with(np.not_equal),
    ast.Lt: _missing_with(np.less),
    ast.LtE: _missing_with(np.less_equal),
    ast.Gt: _missing_with(np.greater),
    ast.GtE: _missing_with(np.greater_equal),
}
CONSTANTS = {"pi": np.pi, "true": 1.0, "false": 0.0}

_ANGLES = "sin", "cos", "tan", "sinh", "cosh", "tanh"
_PLAIN = "abs", "fabs", "sqrt", "exp", "log", "log10", "log1p", "floor", "ceil", "round", "sign", *_ANGLES
_SEVERAL = range(2, 100)
# Each function, and the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Operation, Sequence[int]]] = {
    **{name: (getattr(np, name), [1]) for name in _PLAIN},
    **{prefix + name: (getattr(np, f"arc{name}"), [1]) for name in _ANGLES for prefix in ("a", "arc")},
    **dict.fromkeys(("atan2", "arctan2"), (np.arctan2, [2])),
    **dict.fromkeys(("pow", "power"), (BINARY[ast.Pow], [2])),
    **dict.fromkeys(("min", "minimum"), (lambda *parts: reduce(np.minimum, parts), _SEVERAL)),
    **dict.fromkeys(("max", "maximum"), (lambda *parts: reduce(np.maximum, parts), _SEVERAL)),
    "hypot": (_missing_with(lambda *parts: reduce(np.hypot, parts)), _SEVERAL),
    "delta_phi": (_delta_phi, [2]),
    "isfinite": (lambda value: 1.0 * np.isfinite(value), [1]),
    "isnan": (lambda value: 1.0 * np.isnan(value), [1]),
    "where": (_where, [3]),
}
