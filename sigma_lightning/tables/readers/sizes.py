"""The largest input that is read. Anything larger is refused before it fills the memory."""

from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.machine import memory_bytes

MAX_ROWS = 100_000_000
MAX_COLUMNS = 10_000
MAX_FILES = 10_000


def check_size(path: Path, rows: int, row_bytes: int) -> None:
    """Refuse too many `rows`, which count this file and those before it.

    The events may take half the memory, because splitting them makes a copy.
    """
    if rows > MAX_ROWS:
        raise SigmaError(
            f"{path} brings the input to about {rows:,} rows, and the limit is {MAX_ROWS:,}. Use fewer events."
        )
    if 2 * rows * row_bytes > (memory := memory_bytes()):
        raise SigmaError(
            f"{path} brings the input to about {rows:,} rows, which take {rows * row_bytes / 1e9:.1f} GB: more than "
            f"half of the {memory / 1e9:.1f} GB of memory here. Use fewer events or fewer --data.features."
        )


def check_width(path: Path, width: int) -> None:
    if width > MAX_COLUMNS:
        raise SigmaError(
            f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Save only the columns you need, with one event in each row."
        )
