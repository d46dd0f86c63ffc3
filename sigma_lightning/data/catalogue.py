"""The quantities that a table offers by name, and formulas over them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.formulas import Compute, Formula, is_formula
from sigma_lightning.tables.names import closest, listing, normalized
from sigma_lightning.tables.readers.table import ColumnRequest, Kind, Table
from sigma_lightning.tables.values import as_doubles, as_operand

_NAMED = re.compile(r"\s*([^\W\d]\w*|`[^`]+`)\s*=(?!=)(.*)", re.DOTALL)  # NAME = FORMULA
_PATH = re.compile(r"`[^`]*`|[\w.]+(?:/[\w.]+)+")  # of a branch, unless it is a division
_MOST_LISTED = 30  # names; of more, only the closest are shown


@dataclass(frozen=True)
class Quantity:
    """A column or a formula: one value for each event, which `compute` takes from the values of the `inputs`.

    `column` is its position if it is one of the table's own, and `divisor` is what the table's numbers are divided by.
    """

    name: str
    inputs: tuple[ColumnRequest, ...]
    compute: Callable[[Mapping[ColumnRequest, np.ndarray]], np.ndarray] = field(compare=False)
    unit: str = ""
    column: int | None = None
    divisor: float = 1.0

    @classmethod
    def of_column(cls, name: str, index: int, unit: str = "", divisor: float = 1.0) -> "Quantity":
        request = ColumnRequest(index)
        compute = itemgetter(request) if divisor == 1 else lambda values: as_doubles(values[request]) / divisor
        return cls(name.strip(), (request,), compute, unit, index, divisor)


class Catalogue:
    """Finds names and computes formulas. `hint` goes into the error for an unknown name.

    Attributes:
        offered: The quantities that have a name. Each formula joins them, so that a later one may use it.
        used: The names that have been found.
    """

    def __init__(self, table: Table, offered: Sequence[Quantity], hint: str = "") -> None:
        self.table, self.offered, self._hint = table, list(offered), hint
        self._aliases = [Quantity.of_column(*alias) for alias in dict.fromkeys(table.aliases)]
        self.used: set[str] = set()

    def _matches(self, name: str) -> list[Quantity]:
        """The quantities that a name may mean. The exact spelling wins; otherwise case does not count.

        A column's own name comes before an alias.
        """
        wanted = normalized(name)
        close = [[each for each in group if normalized(each.name) == wanted] for group in (self.offered, self._aliases)]
        same = [[each for each in group if each.name == name.strip()] for group in close]
        return next(filter(None, same + close), [])

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def describe(self, name: str = "") -> str:
        """The sentences on the table's columns for an error message, with those that resemble `name`."""
        names = [quantity.name for quantity in self.offered if not quantity.name.startswith("lhco.")]
        near = closest(name, names)
        parts = [f"The closest names are: {listing(near)}."] if near else []
        if len(names) <= _MOST_LISTED or not near:
            parts.append(f"Its columns are: {listing(names, _MOST_LISTED)}.")
        if len(names) > _MOST_LISTED:
            parts.append("`sigma-lightning inspect FILE` lists all columns.")
        return " ".join(filter(None, (*parts, self._hint, self.table.hint)))

    def find(self, name: str, option: str) -> Quantity:
        found = self._matches(name)
        if not found:
            raise SigmaError(f"{self.table.path} has no column {name!r}. Check {option}. {self.describe(name)}")
        if len(found) > 1:
            names = (
                self.table.columns[x.column] if x in self._aliases and x.column is not None else x.name for x in found
            )
            raise SigmaError(
                f"{name!r} matches several columns of {self.table.path}: {listing(names)}. "
                f"Give the exact spelling in {option}, or rename one of them."
            )
        self.used.add(found[0].name)
        return found[0]

    def resolve(self, text: str, option: str, is_cut: bool = False) -> Quantity:
        """The quantity for a name, a formula, or NAME = FORMULA. A column called just like the text comes first."""
        named = None if is_cut else _NAMED.fullmatch(text)
        if self.has(text) or not (named or is_cut or is_formula(text)):
            return self.find(text, option)
        name, formula = (named[1].strip("`"), named[2]) if named else (text.strip(), text)
        if named and any(quantity.name == name for quantity in self.offered):
            raise SigmaError(f"{name} in {option} is taken in {self.table.path}. Give the formula another name.")
        names, paths = _Names(self, option), {each.name for each in self._aliases}
        formula = _PATH.sub(lambda path: f"`{path[0]}`" if path[0] in paths else path[0], formula)
        compute = Formula(formula.strip(), option).bind(names)
        if not names.inputs:
            raise SigmaError(f"{text!r} in {option} uses no column. {self.describe()}")
        self.offered.append(Quantity(name, tuple(names.inputs), compute))
        return self.offered[-1]

    def part(self, quantity: Quantity, kind: Kind, element: int | None = None) -> Quantity:
        """The same column, read as text, as numbers that may be in lists, or as one `element` of those lists."""
        if quantity.column is None:
            raise SigmaError(f"{quantity.name} is one computed number. Use it without an index, and not as text.")
        request = ColumnRequest(quantity.column, kind, element)
        return replace(quantity, inputs=(request,), compute=itemgetter(request), column=None)


class _Names:
    """A catalogue as one formula sees it. It collects that formula's `inputs`."""

    def __init__(self, catalogue: Catalogue, option: str) -> None:
        self._catalogue, self._option, self.has = catalogue, option, catalogue.has
        self.inputs: dict[ColumnRequest, None] = {}

    def value(self, name: str, kind: Kind = "numbers", element: int | None = None) -> Compute:
        if element is not None and self.has(whole := f"{name}[{element}]"):  # as a CSV file may call a column
            name, element = whole, None
        quantity = self._catalogue.find(name, self._option)
        if kind == "texts" or element is not None or (quantity.column is not None and quantity.divisor == 1):
            quantity = self._catalogue.part(quantity, kind, element)
        self.inputs.update(dict.fromkeys(quantity.inputs))
        return _once(quantity.compute)


def _once(compute: Compute) -> Compute:
    """The same computation, done once for each chunk. Nested formulas would otherwise take for ever."""

    def kept(values: dict[Any, Any]) -> Any:
        if compute not in values:
            found = compute(values)
            values[compute] = as_operand(found) if isinstance(found, np.ndarray) else found
        return values[compute]

    return kept
