"""Formulas over columns: a checked syntax tree that NumPy evaluates. Nothing is passed to `eval`.

A missing value spreads to whatever depends on it: `n > 1 and pt[1] > 20` is 0 for an event with one entry, and
`pt[1] > 20` alone is missing.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables import list_operations, operations
from sigma_lightning.tables.readers.table import Kind
from sigma_lightning.tables.values import EXACT, Lists, ShapeError, as_doubles, elementwise

MAX_CHARACTERS, MAX_NODES, MAX_DEPTH = 4000, 1000, 100

Compute = Callable[[Any], Any]  # from a chunk of the table's values to an array, or to one number

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>0[xX][0-9a-fA-F]{1,32}|0[bB][01]{1,128}|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<name>[^\W\d](?:\w|::|\.(?=\w))*)|`(?P<quoted>[^`]+)`|(?P<text>'[^']*'|"[^"]*")
    |(?P<sign>\*\*|//|<<|>>|&&|\|\||[<>=!]=|[-+*/%^&|~!<>()\[\],:])|(?P<other>\S))""",
    re.VERBOSE,
)
_PYTHON = {"&&": "and", "||": "or", "!": "~", "^": "**", "and": "and", "or": "or", "not": "not"}
_LIBRARY = re.compile(r"^(np\.|numpy\.|ak\.|math\.|tmath::|std::|root::vecops::)")


class Names(Protocol):
    """What the names in a formula stand for."""

    def has(self, name: str) -> bool: ...

    def value(self, name: str, kind: Kind = "numbers", element: int | None = None) -> Compute: ...


def names_in(formula: str) -> list[str]:
    """Whatever in a formula could be the name of a column."""
    found = (token["name"] or token["quoted"] for token in _TOKEN.finditer(formula[:MAX_CHARACTERS].rstrip()))
    return [name for name in found if name]


def quoted(name: str) -> str:
    """A column's name as a formula has to write it."""
    token = _TOKEN.fullmatch(name)
    return name if token and token["name"] == name and name not in _PYTHON else f"`{name}`"


def number(text: str) -> Any:
    """The value of a number as it is typed in a formula. A whole one keeps all its digits."""
    whole = Fraction(int(text, 0)) if text[:2].lower() in ("0x", "0b") else None
    if not EXACT <= abs(value := float(text if whole is None else whole)) < operations.LARGEST:
        return np.float64(value)
    return np.array(round(whole or Fraction(text)), object)


def is_formula(text: str) -> bool:
    """Whether a text has an operator, a bracket or a backtick, which few column names do."""
    return any(token["sign"] or token["quoted"] for token in _TOKEN.finditer(text[:MAX_CHARACTERS].rstrip()))


@dataclass(frozen=True)
class _Word:
    """A name, a number or a text. The syntax tree has a placeholder for each, so Python's rules touch none of them."""

    kind: str
    text: str


class Formula:
    """A formula that has been parsed and checked. `option` is where the user wrote it."""

    def __init__(self, text: str, option: str) -> None:
        self.text, self.option = text, option
        if len(text) > MAX_CHARACTERS:
            raise self._refusal(f"has over {MAX_CHARACTERS:,} characters", "Store a part of it as a column")
        self._words: dict[str, _Word] = {}
        self._negations: list[str] = []  # what each ~ in the code was written as
        self._code = " ".join(map(self._translated, _TOKEN.finditer(text.rstrip())))
        try:
            self._tree = ast.parse(self._code, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError) as error:
            remedy = "Check its brackets and operators, and put `backticks` around a name that has spaces or signs"
            raise self._refusal("is not a formula", remedy) from error
        if sum(isinstance(node, ast.expr) for node in ast.walk(self._tree)) > MAX_NODES:
            raise self._refusal(f"has over {MAX_NODES:,} parts", "Store a part of it as a column")

    def _refusal(self, problem: str, remedy: str) -> SigmaError:
        shown = self.text if len(self.text) <= 200 else f"{self.text[:200]}..."
        return SigmaError(f"{shown!r} in {self.option} {problem}. {remedy}.")

    def _translated(self, token: re.Match[str]) -> str:
        """A token in Python's syntax: an operator, or a placeholder for a name, a number or a text."""
        kind = str(token.lastgroup)
        text = token[kind]
        if kind == "other":
            remedy = "Compare with ==" if text == "=" else "Put `backticks` around a name that has it"
            raise self._refusal(f"has a {text!r} that it cannot use", remedy)
        if kind == "sign" and text in ("!", "~"):
            self._negations.append(text)
        if kind == "sign" or (kind == "name" and text in _PYTHON):
            return _PYTHON.get(text, text)
        placeholder = f"w{len(self._words)}"
        self._words[placeholder] = _Word(kind, text)
        return placeholder

    def _word(self, node: ast.expr, *kinds: str) -> str | None:
        word = self._words[node.id] if isinstance(node, ast.Name) else None
        return word.text if word and word.kind in kinds else None

    def bind(self, names: Names) -> Compute:
        """The function that computes the formula from a chunk of a table, whose columns `names` knows."""
        compute = self._bind(self._tree, names, 0)

        def checked(values: Any) -> Any:
            try:
                with np.errstate(all="ignore"):
                    if isinstance(result := compute(values), Lists):
                        raise ShapeError("gives a list for each event. Take an element, as in pt[0], or its sum or max")
            except ShapeError as error:
                raise self._refusal(*str(error).split(". ", 1)) from None
            return result

        return checked

    def _bind(self, node: ast.expr, names: Names, depth: int) -> Compute:
        if depth > MAX_DEPTH:
            raise self._refusal(f"is nested over {MAX_DEPTH} deep", "Store a part of it as a column")

        def applied(function: Callable[..., Any], *operands: ast.expr, to_items: bool = True) -> Compute:
            parts = [self._bind(operand, names, depth + 1) for operand in operands]
            function = partial(elementwise, function) if to_items else function
            return lambda values: function(*(part(values) for part in parts))

        match node:
            case ast.Name():
                return self._leaf(node, names)
            case ast.Constant(float(constant)):
                return lambda values: np.float64(constant)
            case ast.Subscript(value, ast.Slice(start, stop, None)):
                ends = start or ast.Constant(0.0), stop or ast.Constant(np.inf)
                return applied(list_operations.sliced, value, *ends, to_items=False)
            case ast.Subscript(value, index):
                if (name := self._word(value, "name", "quoted")) and (place := self._place(index)) is not None:
                    return names.value(name, element=place)
                return applied(list_operations.indexed, value, index, to_items=False)
            case ast.UnaryOp(ast.Invert(), operand):
                is_tilde = self._negations[self._code.count("~", 0, node.col_offset)] == "~"
                return applied(self._opposite if is_tilde else operations.negation, operand)
            case ast.UnaryOp(sign, operand):
                return applied(operations.UNARY[type(sign)], operand)
            case ast.BinOp(left, sign, right) if type(sign) in operations.BINARY:
                return applied(operations.BINARY[type(sign)], left, right)
            case ast.BoolOp(sign, operands):
                return applied(lambda *parts: reduce(operations.LOGICAL[type(sign)], parts), *operands)
            case ast.Compare(left, signs, others):
                pairs = zip(signs, pairwise([left, *others]), strict=True)
                tests = [self._comparison(sign, sides, names, applied) for sign, sides in pairs]
                return lambda values: reduce(partial(elementwise, operations.both), (test(values) for test in tests))
            case ast.Call(function, arguments, []) if name := self._word(function, "name"):
                found, to_items = self._function(name, len(arguments))
                return applied(found, *arguments, to_items=to_items)
        raise self._refusal("has a part that it cannot use", "Use numbers, columns, column[0], operators and functions")

    def _opposite(self, condition: Any) -> Any:
        if not np.isin(np.nan_to_num(as_doubles(condition)), (0, 1)).all():
            raise self._refusal("has ~ before what is no condition", "Test bits as in (flags & 4) == 0")
        return operations.negation(condition)

    def _leaf(self, node: ast.Name, names: Names) -> Compute:
        word = self._words[node.id]
        if word.kind == "text":
            raise self._refusal(f"has the text {word.text} where a number belongs", "Write column == 'text'")
        if word.kind == "number":
            constant = number(word.text)
        elif (known := _LIBRARY.sub("", word.text.lower())) in operations.CONSTANTS and not names.has(word.text):
            constant = np.float64(operations.CONSTANTS[known])
        else:
            return names.value(word.text)
        return lambda values: constant

    def _place(self, node: ast.expr) -> int | None:
        """The value of an index that is typed as a whole number, and otherwise None."""
        negative = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)
        digits = self._word(node.operand if isinstance(node, ast.UnaryOp) and negative else node, "number") or ""
        return int("-" * negative + digits) if digits.isdigit() and len(digits) < 10 else None

    def _comparison(
        self, sign: ast.cmpop, sides: tuple[ast.expr, ast.expr], names: Names, applied: Callable[..., Compute]
    ) -> Compute:
        if any(self._is_bare_bitwise(side) for side in sides):  # Python, C and pandas each read it another way
            raise self._refusal("has & or | beside a comparison", "Write `and` or `or`, or add brackets")
        for column, other in (sides, sides[::-1]):
            place = self._place(column.slice) if isinstance(column, ast.Subscript) else None
            column = column.value if isinstance(column, ast.Subscript) and place is not None else column
            name, text = self._word(column, "name", "quoted"), self._word(other, "text")
            if name and text and isinstance(sign, ast.Eq | ast.NotEq):
                cells, among = names.value(name, "texts", place), partial(operations.is_among, texts=[text[1:-1]])
                outcome = operations.negation if isinstance(sign, ast.NotEq) else operations.truth
                return lambda values: elementwise(outcome, elementwise(among, cells(values)))
        return applied(operations.COMPARISONS[type(sign)], *sides)

    def _is_bare_bitwise(self, node: ast.expr) -> bool:
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)):
            return False
        return not (self._code[: node.col_offset].endswith("( ") and self._code[node.end_col_offset :].startswith(" )"))

    def _function(self, name: str, arguments: int) -> tuple[Callable[..., Any], bool]:
        """The function of this name and number of arguments, and whether it applies to each item of a list."""
        tables, known = (operations.FUNCTIONS, list_operations.FUNCTIONS), _LIBRARY.sub("", name.lower())
        if not (found := [(*table[known], table is tables[0]) for table in tables if known in table]):
            raise self._refusal(
                f"calls {name}, which is no function", f"Use one of {', '.join(sorted(tables[0] | tables[1]))}"
            )
        for function, counts, to_items in found:
            if arguments in counts:
                return function, to_items
        wanted = ", ".join(map(str, counts[:3])) + " or more" * (len(counts) > 3)
        raise self._refusal(f"gives {name} {arguments} argument(s)", f"Give it {wanted}")
