"""The rows of one table that pass the cut and have all their values, as the arrays of `Events`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.data.catalogue import Quantity
from sigma_lightning.data.identifiers import check_exact, compact
from sigma_lightning.data.selection import Selection
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.names import listing
from sigma_lightning.tables.readers.refusals import no_events
from sigma_lightning.tables.readers.table import ColumnRequest, Table
from sigma_lightning.tables.values import Lists, Values, as_doubles, innermost, is_text


def _is_missing(values: Values) -> np.ndarray:
    """Which values are missing. No list counts as missing: that is left to the formula that uses it."""
    if isinstance(values, Lists):
        return np.zeros(len(values), bool)
    return values == "" if is_text(values) else ~np.isfinite(as_doubles(values) if values.dtype == object else values)


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table. `arrays` are those of `Events`, and the others have each column before any rounding."""

    arrays: dict[str, np.ndarray]
    features: list[np.ndarray]
    identifiers: list[np.ndarray]


class Rows:
    """Iterates over a table's events in chunks, and reports what it has left out.

    Afterwards `total` counts the table's rows, `weightless` those of weight 0, and `labelled` says if its labels hold.
    """

    def __init__(self, table: Table, selection: Selection, drop_nonfinite: bool, is_alone: bool) -> None:
        self._is_alone = is_alone  # among several files, one may give no event
        self._table, self._selection, self._drop = table, selection, drop_nonfinite
        self.total, self.weightless, self.labelled = 0, 0, selection.label is not None
        self._passed, self._dropped, self._first_dropped = 0, 0, 0
        self._has_lists = False
        self._culprits: Counter[str] = Counter()

    def __iter__(self) -> Iterator[Chunk]:
        inputs = self._selection.inputs
        for columns in self._table.read(inputs):
            values = dict(zip(inputs, columns, strict=True))
            for request in (request for each in self._selection.event for request in each.inputs):
                check_exact(innermost(values[request]), self._table.columns[request.column], self._table.path)
            with np.errstate(all="ignore"):
                chunk = self._chunk(values)
            self.total += len(columns[0])
            yield chunk
        if self.total == 0:
            raise no_events(self._table.path)
        if self.weightless:
            say(f"Left out {self.weightless:,} event(s) of weight 0 in {self._table.path}.")
        if self._dropped:
            self._report_dropped()

    def _chunk(self, values: dict[ColumnRequest, Any]) -> Chunk:
        selection, label = self._selection, self._selection.label
        masses, features, identifiers = (
            [quantity.compute(values) for quantity in each]
            for each in (selection.mass, selection.features, selection.event)
        )
        arrays = {"row": np.arange(self.total, self.total + len(masses[0]), dtype=np.int64)}
        for name, columns, kind in (("mass", masses, np.float64), ("features", features, np.float32)):
            arrays[name] = np.empty((len(masses[0]), len(columns)), kind)
            for place, column in enumerate(columns):
                arrays[name][:, place] = column
        results = list(zip(selection.event, identifiers, strict=True))
        for quantity, identifier in results:
            check_exact(identifier, quantity.name, self._table.path)
        passed = np.ones(len(masses[0]), bool)
        if selection.cut:
            results.append((selection.cut, selection.cut.compute(values)))
            passed = results[-1][1] != 0  # where it is missing, the event is not cut but counted below
        if selection.weight:
            arrays["weight"] = as_doubles(selection.weight.compute(values))
            results.append((selection.weight, arrays["weight"]))
            self.weightless += int(np.sum(passed & (arrays["weight"] == 0)))
            passed = passed & (arrays["weight"] != 0)
        if label:
            arrays["label"] = as_doubles(label.quantity.compute(values))
            results += [(label.quantity, arrays["label"])] if label.is_needed else []
        if not (np.isfinite(arrays["mass"]).all() and np.isfinite(arrays["features"]).all()):
            results[:0] = zip(
                selection.mass + selection.features, [*arrays["mass"].T, *arrays["features"].T], strict=True
            )
        broken = passed & np.logical_or.reduce([_is_missing(result) for _, result in results], initial=False)
        self._passed += int(np.count_nonzero(passed))
        if broken.any():
            self._count(broken, results, values)
        if not (keep := passed & ~broken).all():
            arrays = {name: array[keep] for name, array in arrays.items()}
            features, identifiers = ([column[keep] for column in each] for each in (features, identifiers))
        if label:
            self.labelled = self.labelled and label.fits(self._table, arrays["label"], arrays["row"])
            arrays["label"] = arrays["label"] == 1
        return Chunk(arrays, features, [*map(compact, identifiers)])

    def _count(
        self, broken: np.ndarray, results: list[tuple[Quantity, np.ndarray]], values: dict[ColumnRequest, Any]
    ) -> None:
        """Count the `broken` rows under the missing input of each missing result, or else its formula."""
        self._first_dropped = self._first_dropped if self._dropped else self.total + int(broken.argmax())
        self._dropped += int(broken.sum())
        blamed: dict[str, np.ndarray] = {}
        for quantity, result in results:
            self._has_lists |= any(
                each.element is not None or isinstance(values[each], Lists) for each in quantity.inputs
            )
            failed = unexplained = broken & _is_missing(result)
            for request in (each for each in quantity.inputs if "text" not in each.kind):
                name = self._table.columns[request.column] + ("" if request.element is None else f"[{request.element}]")
                blamed[name] = blamed.get(name, False) | (failed & _is_missing(values[request]))
                unexplained = unexplained & ~_is_missing(values[request])
            blamed[quantity.name] = blamed.get(quantity.name, False) | unexplained
        self._culprits.update({name: int(rows.sum()) for name, rows in blamed.items()})

    def _report_dropped(self) -> None:
        where = ", ".join(f"{listing([name])}: {count:,}" for name, count in self._culprits.items() if count)
        rows = f"rows of {self._table.path}" + (" that the cut leaves" if self._selection.cut else "")
        problem = (
            f"{self._dropped:,} of {self._passed:,} {rows} have missing or non-finite values ({where}); "
            f"the first is data row {self._first_dropped}, counting from 0."
        )
        if self._dropped == self.total and self._is_alone:
            raise SigmaError(f"{problem} No event is left: correct the file or use other columns.")
        if not self._drop:
            short = " Where a list is too short, cut on its length, as in --data.cut 'len(x) >= 2'." * self._has_lists
            raise SigmaError(f"{problem} Correct them, or leave them out with --data.drop_nonfinite true.{short}")
        say(f"{problem} They are dropped.")
