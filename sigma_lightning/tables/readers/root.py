"""Flat ROOT trees and RNTuples, through uproot."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.tables.readers.table import (
    NUMERIC_KINDS,
    Options,
    Table,
    library_errors,
    pick_table,
    spans,
    unusable,
)

_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")


@contextmanager
def open_table(path: Path, options: Options) -> Iterator[Table]:
    uproot = require("uproot", "root", "Reading a ROOT file")

    def column(name: str, span: slice) -> np.ndarray:
        with library_errors(path, "ROOT"):
            values = tree[name].array(entry_start=span.start, entry_stop=span.stop)
        if values.ndim != 1 or values.fields or np.asarray(values[:1]).dtype.kind not in NUMERIC_KINDS:
            raise unusable(path, name, f"has type {values.type.content}")
        if len(values) != span.stop - span.start:
            raise unusable(path, name, "has fewer entries than its tree")
        return np.ma.filled(values.to_numpy().astype(np.float64), np.nan)

    def read(indices: Sequence[int]) -> Iterator[list[np.ndarray]]:
        for span in spans(rows, 8 * len(indices)):
            yield [column(names[index], span) for index in indices]

    with ExitStack() as stack:
        with library_errors(path, "ROOT"):
            # Given a name, uproot would take a colon in it for the start of an object's path or for a URL.
            file = stack.enter_context(uproot.open(stack.enter_context(path.open("rb")), array_cache=None))
            if file.file.fEND > path.stat().st_size:
                raise EOFError(f"its header promises {file.file.fEND:,} bytes")
            trees = [name for name, kind in file.classnames(cycle=False).items() if kind in _CLASSES]
            if not trees:
                raise SigmaError(f"{path} holds no TTree or RNTuple. Give a file with one entry for each event.")
            tree = file[pick_table(path, trees, options.key)]
            names, rows = tree.keys(), tree.num_entries
        yield Table(path, names, rows, read)
