"""FITS tables, through astropy."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.tables.readers.arrays import from_numpy
from sigma_lightning.tables.readers.refusals import converted, library_errors
from sigma_lightning.tables.readers.table import ColumnRequest, ReadOptions, Table, pick_table, spans


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open a FITS table. The key is an extension's name, or its number if it has no name of its own."""
    fits = require("astropy.io.fits", "fits", "Reading a FITS file")

    def column(rows: Any, index: int) -> Any:
        stored, values = unit.columns[index], np.array(rows.field(index))
        raw = np.asarray(rows)[stored.name]
        if isinstance(unit, fits.TableHDU):
            values = np.ma.array(values, mask=np.isin(np.char.strip(raw.astype(str)), ["", str(stored.null).strip()]))
        elif stored.null not in (None, ""):  # The standard means the value before any scaling, and astropy that after.
            values = np.ma.array(values, mask=(raw == stored.null) | (values == stored.null))
        return converted(path, stored.name, from_numpy, values)

    def read(requests: Sequence[ColumnRequest]) -> Iterator[list[Any]]:
        with library_errors(path, "FITS"):
            for span in spans(unit.header["NAXIS2"], unit.header["NAXIS1"]):
                rows = unit.data[span]
                yield [column(rows, request.column) for request in requests]

    with ExitStack() as stack:
        with library_errors(path, "FITS"), warnings.catch_warnings(action="ignore"):
            warnings.filterwarnings("error", ".*truncated")
            units = [*stack.enter_context(fits.open(stack.enter_context(path.open("rb"))))]
            names = [each.name for each in units]
            named = {name if name and names.count(name) == 1 else str(i): units[i] for i, name in enumerate(names)}
            if not (tables := [name for name, each in named.items() if hasattr(each, "columns")]):
                raise SigmaError(f"{path} holds images and no table. Give a catalogue, with one row for each object.")
            unit = named[pick_table(path, tables, options.key and options.key.upper())]
        yield Table(path, unit.columns.names, unit.header["NAXIS2"], read)
