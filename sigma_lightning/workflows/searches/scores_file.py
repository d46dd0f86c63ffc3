"""A scan's `scores.csv`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.files import atomic, csv_line
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.searches.scan_file import SCORE_TABLE

_LINES = 2**14  # of scores, formatted at once


def _encoded(cells: Sequence[Any]) -> bytes:
    return csv_line(cells, end="").encode(errors="backslashreplace")


def scores_header(events: Events) -> bytes:
    numbers = ["_1", "_2"] if len(events.mass_names) > 1 else [""]
    places = [f"mass{each}" for each in numbers] + [end + each for each in numbers for end in ("low", "high")]
    own = ["file", "row", *places, "score", *["weight"] * (events.weight is not None)]
    return csv_line([*own, *identifier_names(events, own)]).encode(errors="backslashreplace")


def identifier_names(events: Events, taken: Sequence[str]) -> list[str]:
    return [f"event.{name}" if name in taken else name for name in events.identifiers]


def _cells(column: np.ndarray) -> pa.Array:
    if column.dtype.kind == "U":
        return pa.array([_encoded([text]) for text in column.tolist()], pa.binary())
    return pa.array(column).cast(pa.string()).cast(pa.binary())


def score_lines(paths: Sequence[str], window: Window, events: Events, scores: np.ndarray) -> Iterator[pa.Buffer]:
    """A window's part of `scores.csv`. Arrow formats the many lines."""
    files = pa.array([_encoded([path]) for path in paths])
    weights = [] if events.weight is None else [events.weight]
    first, last = (events.row, *events.mass.T), (scores.round(6), *weights, *events.identifiers.values())
    for rows in (slice(start, start + _LINES) for start in range(0, len(events), _LINES)):
        places, rest = ([_cells(column[rows]) for column in columns] for columns in (first, last))
        cells = files.take(events.file[rows]), *places, _encoded(window.edges), *rest[:-1]
        lines = pc.binary_join_element_wise(*cells, pc.binary_join_element_wise(rest[-1], b"\r\n", b""), b",")
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), b"")[0].as_buffer()


def write_scores(out: Path, run: Run, scored: Iterable[tuple[Window, np.ndarray | None]]) -> None:
    """Write the file, and remove any earlier result. A window without a classifier has scores of 0."""
    events = run.dataset.events
    with atomic(out / SCORE_TABLE) as path:
        with path.open("wb") as file:
            file.write(scores_header(events))
            for window, scores in scored:
                own = events[window.contains(events.mass)]
                file.writelines(
                    score_lines(run.source.files, window, own, np.zeros(len(own)) if scores is None else scores)
                )
        remove_result(out, "scan")
