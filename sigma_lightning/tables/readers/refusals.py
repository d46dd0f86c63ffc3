"""The errors that all readers share: of a file that cannot be read, and of a column that cannot be used."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.values import Values


class SeveralTablesError(SigmaError):
    """A file holds several tables, and the user has to choose one of these `keys`."""

    keys: Sequence[str] = ()


class ColumnError(SigmaError):
    """A column does not hold what was asked of it. The file's other columns may be fine."""


def no_events(path: Path) -> SigmaError:
    return SigmaError(f"{path} holds no events. Check the step that wrote it.")


def unusable_column(path: Path, column: str, problem: str) -> ColumnError:
    """The error for a column that cannot be read. `problem` continues a sentence that starts with the column."""
    return ColumnError(
        f"Column {column!r} of {path} {problem}. Save it with one plain number for each event, or use another column."
    )


def converted(path: Path, column: str, convert: Callable[..., Values], *stored: Any) -> Values:
    """`convert(*stored)`, with its TypeError turned into an error that names the column."""
    try:
        return convert(*stored)
    except TypeError as error:
        raise unusable_column(path, column, brief_reason(error)) from error


def wrong_kind(path: Path, column: str, holds: Literal["number", "text", "list"]) -> ColumnError:
    """The error for a column that `holds` another kind of value than was asked for."""
    advice = {
        "number": "one number for each event. Use it without an index, and compare it with a number",
        "text": f"text. Compare it, as in {column} == 'value', or use another column",
        "list": f"a list for each event. Choose an element, as in {column}[0], or take its len, sum or max",
    }
    return ColumnError(f"Column {column!r} of {path} holds {advice[holds]}.")


def brief_reason(error: Exception) -> str:
    """A library's error on one short line."""
    return " ".join(str(error).split())[:200] or type(error).__name__


@contextmanager
def library_errors(path: Path, kind: str) -> Iterator[None]:
    """Report a failure inside a format's library, which on damaged bytes can be an exception of any type."""
    try:
        yield
    except (SigmaError, MemoryError):
        raise
    except Exception as error:
        raise SigmaError(
            f"Cannot read {path} as {kind}: it is cut off, damaged or still being written ({brief_reason(error)}). "
            "Copy or download it again."
        ) from error
