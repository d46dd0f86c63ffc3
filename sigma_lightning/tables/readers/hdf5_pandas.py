"""The two layouts in which pandas stores a frame in HDF5.

Both gather columns of one type in a block, whose order need not be the frame's. The `fixed` layout has the datasets
`blockN_items` (names) and `blockN_values`. The `table` layout has one compound dataset with a field for each block,
and the names in pickled attributes.
"""

import io
import math
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.hdf5_columns import Column, read_rows, type_problem
from sigma_lightning.tables.readers.refusals import no_events
from sigma_lightning.tables.readers.sizes import check_width

_TIMES = ("datetime", "timedelta", "period")


class _NameUnpickler(pickle.Unpickler):
    """Reads pickled column names, and refuses to import anything.

    A name that came from a NumPy array is pickled as calls of `dtype`, `encode` and `scalar`. Harmless stand-ins answer
    those three, and any other class or function is an error.
    """

    def find_class(self, module: str, name: str) -> Any:
        return {
            "dtype": lambda kind, *_: type("Kind", (), {"kind": kind, "__setstate__": lambda self, state: None})(),
            "encode": lambda text, _: text.encode("latin_1"),
            "scalar": lambda dtype, content: (
                content.decode("utf_32_le") if dtype.kind[0] == "U" else int.from_bytes(content, "little", signed=True)
            ),
        }[name]


def is_frame(group: h5py.Group) -> bool:
    return _text(group, "pandas_type") in ("frame", "frame_table") or {"block0_items", "block0_values"} <= set(group)


def columns(path: Path, group: h5py.Group) -> list[Column]:
    return list(_table(path, group) if _text(group, "pandas_type") == "frame_table" else _fixed(path, group))


def _fixed(path: Path, group: h5py.Group) -> Iterator[Column]:
    if _text(group, "axis0_variety") == "multi":
        raise _unreadable_names(path)
    encoding = _text(group, "encoding")
    encoding = "utf-8" if encoding in ("", "N.") else encoding  # "N." is a pickled None.
    for block in range(int(group.attrs.get("nblocks", sum(name.endswith("_items") for name in group)))):
        items, values = group[f"block{block}_items"], group[f"block{block}_values"]
        if "shape" in values.attrs:  # pandas stores an empty block as one arbitrary number and this attribute.
            raise no_events(path)
        if items.dtype.kind == "O":
            raise _unreadable_names(path)
        check_width(path, len(items))
        problem = _problem(_text(values, "value_type")) or type_problem(values.dtype)
        if not problem and values.shape[1:] != (len(items),):
            problem = f"lies in a block of shape {values.shape} that does not match its {len(items)} names"
        for index, item in enumerate(read_rows(path, items, slice(None))):
            name = item.decode(encoding, "replace") if isinstance(item, bytes) else str(item)
            yield Column(name, values, index=index, problem=problem)


def _table(path: Path, group: h5py.Group) -> Iterator[Column]:
    table = group["table"]
    for field in table.dtype.names[1:]:  # The first is the index.
        dtype = table.dtype[field]
        try:
            names = _NameUnpickler(io.BytesIO(table.attrs[f"{field}_kind"])).load()
        except Exception as error:
            raise _unreadable_names(path) from error
        if len(names) != math.prod(dtype.shape) or not all(isinstance(name, str | int | float) for name in names):
            raise _unreadable_names(path)
        problem = _problem(_text(table, f"{field}_dtype"), _text(table, f"{field}_meta")) or type_problem(dtype.base)
        yield from (Column(str(name), table, field, index, problem) for index, name in enumerate(names))


def _problem(value_type: str, meta: str = "") -> str:
    """Why a block cannot be read, or "" if it can. pandas stores times and categories as codes, not as values."""
    if value_type.startswith(_TIMES):
        return "holds dates or durations"
    return "is categorical" if meta == "category" else ""


def _text(node: h5py.HLObject, attribute: str) -> str:
    value = node.attrs.get(attribute, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _unreadable_names(path: Path) -> SigmaError:
    return SigmaError(
        f"The column names in {path} are not plain text. In pandas, set frame.columns = [str(name) for name in "
        "frame.columns] and save the frame again."
    )
