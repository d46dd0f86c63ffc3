"""The columns of a CSV file that a command wrote."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from sigma_lightning.errors import SigmaError


def _from_text(cells: pa.ChunkedArray) -> np.ndarray:
    """A column of a CSV file. An identifier keeps all its digits, and any zeros before them."""
    if pc.all(pc.match_substring_regex(cells, r"^-?\d+$")).as_py():
        kinds = [] if pc.any(pc.match_substring_regex(cells, r"^0\d")).as_py() else [pa.int64(), pa.uint64()]
        numbers = cells
    else:
        kinds, numbers = [pa.float64()], pc.if_else(pc.equal(cells, ""), "nan", cells)
    for kind in kinds:
        try:
            return np.array(numbers.cast(kind).to_numpy())
        except pa.ArrowInvalid:
            continue
    return _unguarded(cells).to_numpy(zero_copy_only=False)


def _unguarded(cells: Any) -> Any:
    """Without the apostrophe that keeps a spreadsheet from running a text."""
    return pc.replace_substring_regex(cells, r"^'( *[-=+@\t\r])", r"\1")


def read_columns(path: Path) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file:
            lines = csv.ParseOptions(newlines_in_values=True)
            names = csv.open_csv(path, parse_options=lines).schema.names
            as_text = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
            table = csv.read_csv(file, parse_options=lines, convert_options=as_text)
    except (OSError, pa.ArrowInvalid) as error:
        raise SigmaError(f"{path} is damaged or missing ({error}). Run the command that wrote it again.") from error
    return dict(zip(_unguarded(pa.array(names)).to_pylist(), map(_from_text, table.columns), strict=True))
