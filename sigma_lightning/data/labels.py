"""The truth labels of a table, if it has any."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.formulas import names_in, number
from sigma_lightning.tables.names import normalized
from sigma_lightning.tables.operations import COMPARISONS, CONSTANTS, either, is_among
from sigma_lightning.tables.readers.delimited_numbers import is_number
from sigma_lightning.tables.readers.refusals import ColumnError, no_events
from sigma_lightning.tables.readers.table import ColumnRequest, Table
from sigma_lightning.tables.values import as_operand

USUAL_NAMES = "label", "truth_label"
_OFF = "none", "false", ""
_REMEDY = "Name the signal's value in --data.signal, another column in --data.label, or none with --data.label none."


@dataclass(frozen=True)
class Label:
    """The quantity that is 1 for signal and 0 for background.

    One that the user has not `asked` for was found by its name, and may turn out to be something else.
    """

    quantity: Quantity
    asked: bool

    @property
    def is_needed(self) -> bool:
        """Whether an event without a label is incomplete. Otherwise one such event only turns the labels off."""
        return self.asked or normalized(self.quantity.name) == USUAL_NAMES[0]

    def fits(self, table: Table, values: np.ndarray, rows: np.ndarray) -> bool:
        """Whether these values are all 0 or 1. If not, a label that was asked for is an error."""
        wrong = np.flatnonzero((values != 0) & (values != 1))
        if not len(wrong):
            return True
        problem = (
            f"The label column {self.quantity.name!r} of {table.path} must be 0 for background and 1 for signal, but "
            f"data row {rows[wrong[0]]} (counting from 0) has {values[wrong[0]]:g}."
        )
        if self.asked:
            raise SigmaError(f"{problem} {_REMEDY}")
        say(f"{problem} The events go without labels. {_REMEDY}")
        return False


def find_label(
    catalogue: Catalogue, name: str | None, signal: Sequence[str], usual: Sequence[str], optional: bool
) -> Label | None:
    """The label in the column or formula `name`, or else in the first `usual` column. It may be `optional`."""
    if name is not None and not catalogue.has(name):
        if normalized(name) in _OFF or (optional and not any(map(catalogue.has, names_in(name)))):
            return None
    elif name is None and not any(map(catalogue.has, usual)):
        if signal and not optional:
            raise SigmaError(f"--data.signal needs a column. Name it in --data.label. {catalogue.describe()}")
        return None
    quantity = catalogue.resolve(name or next(filter(catalogue.has, usual)), "--data.label")
    is_text = quantity.column is not None and holds_text(catalogue.table, quantity)
    if signal:
        return Label(_marked(catalogue, quantity, signal, is_text), True)
    if not is_text:
        return Label(quantity, name is not None)
    problem = f"The column {quantity.name!r} of {catalogue.table.path} does not hold 0 and 1"
    if name is not None:
        raise SigmaError(f"{problem}. {_REMEDY}")
    say(f"{problem}, so the events go without labels. {_REMEDY}")
    return None


def holds_text(table: Table, quantity: Quantity) -> bool:
    try:
        (values,) = table.first(quantity.inputs)
    except ColumnError:
        return True
    if not len(values):
        raise no_events(table.path)
    return False


def _marked(catalogue: Catalogue, quantity: Quantity, signal: Sequence[str], is_text: bool) -> Quantity:
    """A quantity that is 1 where the given one has one of the values in `signal`."""
    if is_text:
        text = catalogue.part(quantity, "text")
        if all(map(is_number, signal)) and any(map(is_number, catalogue.table.first(text.inputs)[0])):
            catalogue.table.first(quantity.inputs)  # a word among numbers; the reader names its line
        return replace(text, compute=lambda values: is_among(text.compute(values), signal))
    try:
        wanted = [
            np.float64(CONSTANTS[value.lower()]) if value.lower() in CONSTANTS else number(value) for value in signal
        ]
    except ValueError as error:
        raise SigmaError(f"{quantity.name!r} holds numbers. Give numbers in --data.signal, not {signal}.") from error

    def compute(values: Mapping[ColumnRequest, np.ndarray]) -> np.ndarray:
        numbers = as_operand(quantity.compute(values))
        return reduce(either, (COMPARISONS[ast.Eq](numbers, each) for each in wanted))

    return replace(quantity, compute=compute)
