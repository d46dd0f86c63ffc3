"""ROOT trees and RNTuples, through uproot."""

import fnmatch
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.tables.readers.arrays import from_numpy
from sigma_lightning.tables.readers.refusals import brief_reason, library_errors, unusable_column
from sigma_lightning.tables.readers.table import ColumnRequest, ReadOptions, Table, pick_table
from sigma_lightning.tables.values import Lists, Values

_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")
_LEAST_ROWS = 2**17  # that are read at once, about


def _chosen(path: Path, trees: list[str], key: str | None) -> list[str]:
    """The trees that a key names, which may be a pattern.

    Trees in folders that differ only by a number are offered as one pattern, but never joined without being asked.
    """
    if key and key.strip("/") not in trees and (matches := fnmatch.filter(trees, key.strip("/"))):
        return matches
    patterns = [re.sub(r"\d+(?=.*/)", "*", name) for name in trees]
    counts = Counter(patterns)
    offered = dict.fromkeys(
        pattern if counts[pattern] > 1 else name for name, pattern in zip(trees, patterns, strict=True)
    )
    return [pick_table(path, trees, key, list(offered))]


def _branches(tree: Any) -> dict[str, Any]:
    """A tree's branches by their paths. Of two with one path the first counts, as in uproot."""
    items = tree.items()
    return dict(items) | dict(reversed(items))


def _fields(form: Any) -> list[tuple[str, ...]]:
    """The fields that lead to each plain column within an awkward form."""
    if form.is_record:
        return [(name, *rest) for name in form.fields for rest in _fields(form.content(name))]
    return _fields(form.content) if hasattr(form, "content") else [()]


def _leaves(branch: Any) -> list[tuple[str, ...]]:
    """The fields that lead to each column of a branch. A record that is split has its columns in other branches."""
    if branch.keys():  # Delphes keeps the number of objects there
        return [()] if branch.typename == "int32_t" else []
    with suppress(Exception):  # An RNTuple's field has no interpretation. For a branch, reading tells what is wrong.
        if names := getattr(getattr(branch.interpretation, "to_dtype", None), "names", None):
            return [(name,) for name in names]
        return _fields(branch.interpretation.awkward_form(branch.file))
    return [()]


def _dotted(key: str) -> str:
    """A branch's path as a column's name: Jet/Jet.Mass and Jet/Mass both give Jet.Mass."""
    parent, _, name = key.rpartition("/")
    prefix = parent and _dotted(parent).rstrip(".") + "."
    return name if name.startswith(prefix) else prefix + name


def _spans(tree: Any, branches: Sequence[Any]) -> Iterator[tuple[int, int]]:
    """The ranges of entries to read at once. They end where all these branches' baskets do, so none is read twice."""
    if hasattr(tree, "cluster_summaries"):
        ends = {cluster.num_first_entry for cluster in tree.cluster_summaries}
    else:
        ends = set.intersection(*(set(branch.entry_offsets) for branch in branches))
    spaced = {end // _LEAST_ROWS: end for end in sorted(ends, reverse=True) if end < tree.num_entries}
    return pairwise(sorted({0, *spaced.values(), tree.num_entries}))


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    uproot = require("uproot", "root", "Reading a ROOT file")
    awkward = require("awkward", "root", "Reading a ROOT file")
    latest: dict[tuple[int, int, int], Any] = {}  # outlasts a look at the first rows, and serves a branch's fields

    def values_of(array: Any) -> Values:
        if array.ndim == 1:
            return from_numpy(array.to_numpy())
        return Lists.of(values_of(awkward.flatten(array)), awkward.fill_none(awkward.num(array), 0))

    def column(request: ColumnRequest, branches: dict[str, Any], start: int, stop: int) -> Values:
        name, (key, fields) = names[request.column], columns[request.column]
        try:
            if (place := (id(branches[key]), start, stop)) not in latest:
                latest[place] = branches[key].array(entry_start=start, entry_stop=stop)
            values = values_of(latest[place][fields] if fields else latest[place])
        except Exception as error:
            raise unusable_column(
                path, name, f"is of a type that cannot be read, or damaged ({brief_reason(error)})"
            ) from error
        if len(values) != stop - start:
            raise unusable_column(path, name, "has fewer entries than its tree")
        return values

    def read(requests: Sequence[ColumnRequest]) -> Iterator[list[Values]]:
        keys = {columns[request.column][0] for request in requests}
        for tree, branches in ((each, first if each is trees[0] else _branches(each)) for each in trees):
            if absent := keys - branches.keys():
                raise unusable_column(path, min(absent), f"is not in the tree {tree.object_path}")
            for start, stop in _spans(tree, [branches[key] for key in keys]):
                yield [column(request, branches, start, stop) for request in requests]
                latest.clear()

    with ExitStack() as stack:
        with library_errors(path, "ROOT"):
            # Given a name, uproot would take a colon in it for the start of an object's path or for a URL.
            file = stack.enter_context(uproot.open(stack.enter_context(path.open("rb")), array_cache=None))
            if file.file.fEND > path.stat().st_size:
                raise EOFError(f"its header promises {file.file.fEND:,} bytes")
            cycles = ";" in (options.key or "")  # as in events;1
            if not (keys := [name for name, kind in file.classnames(cycle=cycles).items() if kind in _CLASSES]):
                raise SigmaError(f"{path} holds no TTree or RNTuple. Give a file with one entry for each event.")
            trees = [file[key] for key in _chosen(path, keys, options.key)]
            first = _branches(trees[0])
            columns = [(key, rest) for key, branch in first.items() for rest in _leaves(branch)]
        names = [".".join((_dotted(key).rstrip(".") if rest else _dotted(key), *rest)) for key, rest in columns]
        others = [(name, i) for i, (key, rest) in enumerate(columns) for name in {key, key.split("/")[-1]} if not rest]
        yield Table(path, names, sum(tree.num_entries for tree in trees), read, aliases=others)
