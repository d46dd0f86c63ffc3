"""ROOT trees and RNTuples, through uproot."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.tables.readers.arrays import from_numpy, of_lists
from sigma_lightning.tables.readers.table import (
    NUMERIC_KINDS,
    Options,
    Request,
    Table,
    library_errors,
    mismatch,
    pick_table,
    spans,
    unusable,
)

_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    uproot = require("uproot", "root", "Reading a ROOT file")
    awkward = require("awkward", "root", "Reading a ROOT file")

    def answer(name: str, values: Any, request: Request) -> np.ndarray:
        if values.layout.parameter("__array__") == "string":
            return from_numpy(path, name, np.array(values.to_list(), object), request)
        flat = awkward.flatten(values) if values.ndim == 2 else values
        if flat.ndim != 1 or flat.fields or np.asarray(flat[:1]).dtype.kind not in NUMERIC_KINDS:
            raise unusable(path, name, f"has type {values.type.content}")
        numbers = np.ma.filled(flat.to_numpy().astype(np.float64), np.nan)
        if values.ndim == 1:
            return from_numpy(path, name, numbers, request)
        if not request.of_list:
            raise mismatch(path, name, "list")
        return of_lists(np.ma.filled(awkward.num(values).to_numpy(), 0), numbers, request)

    def read(requests: Sequence[Request]) -> Iterator[list[np.ndarray]]:
        wanted = [(names[request.column], request) for request in requests]
        for span in spans(rows, 8 * len(requests)):
            with library_errors(path, "ROOT"):
                found = {name: tree[name].array(entry_start=span.start, entry_stop=span.stop) for name in dict(wanted)}
            if short := [name for name, values in found.items() if len(values) != span.stop - span.start]:
                raise unusable(path, short[0], "has fewer entries than its tree")
            yield [answer(name, found[name], request) for name, request in wanted]

    with ExitStack() as stack:
        with library_errors(path, "ROOT"):
            # Given a name, uproot would take a colon in it for the start of an object's path or for a URL.
            file = stack.enter_context(uproot.open(stack.enter_context(path.open("rb")), array_cache=None))
            if file.file.fEND > path.stat().st_size:
                raise EOFError(f"its header promises {file.file.fEND:,} bytes")
            cycles = ";" in (options.key or "")  # as in events;1
            trees = [name for name, kind in file.classnames(cycle=cycles).items() if kind in _CLASSES]
            if not trees:
                raise SigmaError(f"{path} holds no TTree or RNTuple. Give a file with one entry for each event.")
            tree = file[pick_table(path, trees, options.key)]
            names, rows = tree.keys(), tree.num_entries
        yield Table(path, names, rows, read)
