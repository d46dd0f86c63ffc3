"""The rows of one table that pass the cut and have all their values, as the arrays of `Events`."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from sigma_lightning.data.catalogue import Quantity
from sigma_lightning.data.identifiers import check_exact
from sigma_lightning.data.selection import Selection
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.readers.table import Request, Table, listing, no_events


def _as_read(request: Request, column: np.ndarray) -> np.ndarray:
    """An infinite value counts as missing, because a formula could hide it."""
    if request.kind == "text":
        return column
    numbers = column.astype(np.float64)
    numbers[np.isinf(numbers)] = np.nan
    return numbers


class Rows:
    """Iterates over chunks.

    Afterwards `total` counts the table's rows, `weightless` those of weight 0, and `labelled` says if its labels hold.
    """

    def __init__(self, table: Table, selection: Selection, drop_nonfinite: bool) -> None:
        self._table, self._selection, self._drop = table, selection, drop_nonfinite
        self.total, self.weightless, self.labelled = 0, 0, selection.label is not None
        self._passed, self._dropped, self._first_dropped = 0, 0, 0
        self._culprits: Counter[str] = Counter()

    def __iter__(self) -> Iterator[dict[str, np.ndarray]]:
        inputs = self._selection.inputs
        for columns in self._table.read(inputs):
            for request in (request for each in self._selection.event for request in each.inputs):
                check_exact(columns[inputs.index(request)], self._table.columns[request.column], self._table.path)
            with np.errstate(all="ignore"):
                chunk = self._chunk({each: _as_read(each, x) for each, x in zip(inputs, columns, strict=True)})
            self.total += len(columns[0])
            yield chunk
        if self.total == 0:
            raise no_events(self._table.path)
        if self.weightless:
            say(f"Left out {self.weightless:,} event(s) of weight 0 in {self._table.path}.")
        if self._dropped:
            self._report_dropped()

    def _chunk(self, values: dict[Request, np.ndarray]) -> dict[str, np.ndarray]:
        selection, label = self._selection, self._selection.label
        masses = [quantity.compute(values) for quantity in selection.mass]
        features = [quantity.compute(values).astype(np.float32) for quantity in selection.features]
        results = list(zip(selection.mass + selection.features, masses + features, strict=True))
        chunk = {"mass": np.column_stack(masses)}
        chunk["features"] = np.column_stack(features) if features else np.zeros((len(masses[0]), 0), np.float32)
        chunk["row"] = np.arange(self.total, self.total + len(masses[0]), dtype=np.int64)
        passed = np.ones(len(masses[0]), bool)
        if selection.cut:
            results.append((selection.cut, selection.cut.compute(values)))
            passed = results[-1][1] != 0  # where it is missing, the event is not cut but counted below
        if selection.weight:
            chunk["weight"] = selection.weight.compute(values).astype(np.float64)
            results.append((selection.weight, chunk["weight"]))
        if selection.event:
            identifiers = [quantity.compute(values).astype(np.float64) for quantity in selection.event]
            for quantity, identifier in zip(selection.event, identifiers, strict=True):
                check_exact(identifier, quantity.name, self._table.path)
                results.append((quantity, identifier))
            chunk["event"] = np.column_stack(identifiers)
        if label:
            chunk["label"] = label.quantity.compute(values)
            results += [(label.quantity, chunk["label"])] if label.is_needed else []
        if selection.weight:
            self.weightless += int(np.sum(passed & (chunk["weight"] == 0)))
            passed = passed & (chunk["weight"] != 0)
        broken = passed & ~np.logical_and.reduce([np.isfinite(result) for _, result in results])
        self._passed += int(passed.sum())
        if broken.any():
            self._count(broken, results, values)
        if not (keep := passed & ~broken).all():
            chunk = {name: array[keep] for name, array in chunk.items()}
        if label:
            self.labelled = self.labelled and label.fits(self._table, chunk["label"], chunk["row"])
            chunk["label"] = chunk["label"] == 1
        return chunk

    def _count(
        self, broken: np.ndarray, results: list[tuple[Quantity, np.ndarray]], values: dict[Request, np.ndarray]
    ) -> None:
        """Blame the missing inputs of each missing result, or else its formula."""
        self._first_dropped = self._first_dropped if self._dropped else self.total + int(broken.argmax())
        self._dropped += int(broken.sum())
        blamed: dict[str, np.ndarray] = {}
        for quantity, result in results:
            failed = unexplained = broken & ~np.isfinite(result)
            for request in (each for each in quantity.inputs if each.kind != "text"):
                name = self._table.columns[request.column] + ("" if request.element is None else f"[{request.element}]")
                blamed[name] = blamed.get(name, False) | (failed & np.isnan(values[request]))
                unexplained = unexplained & ~np.isnan(values[request])
            blamed[quantity.name] = blamed.get(quantity.name, False) | unexplained
        self._culprits.update({name: int(rows.sum()) for name, rows in blamed.items()})

    def _report_dropped(self) -> None:
        where = ", ".join(f"{listing([name])}: {count:,}" for name, count in self._culprits.items() if count)
        rows = f"rows of {self._table.path}" + (" that the cut leaves" if self._selection.cut else "")
        problem = (
            f"{self._dropped:,} of {self._passed:,} {rows} have missing or non-finite values ({where}); "
            f"the first is data row {self._first_dropped}, counting from 0."
        )
        if self._dropped == self.total:
            raise SigmaError(f"{problem} No event is left: correct the file or use other columns.")
        if not self._drop:
            has_lists = any(request.element is not None for request in self._selection.inputs)
            short = " Where a list is too short, cut on its length, as in --data.cut 'len(x) >= 2'." * has_lists
            raise SigmaError(f"{problem} Correct them, or leave them out with --data.drop_nonfinite true.{short}")
        say(f"{problem} They are dropped.")
