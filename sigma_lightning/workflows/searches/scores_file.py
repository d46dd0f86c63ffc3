"""A scan's `scores.csv`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.files import atomic
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.searches.csv_rows import encoded, event_lines
from sigma_lightning.workflows.searches.scan_file import SCORE_TABLE


def scores_header(events: Events) -> bytes:
    numbers = ["_1", "_2"] if len(events.mass_names) > 1 else [""]
    places = [f"mass{each}" for each in numbers] + [end + each for each in numbers for end in ("low", "high")]
    own = ["file", "row", *places, "score", *["weight"] * (events.weight is not None)]
    return encoded([*own, *identifier_names(events, own)], "\r\n")


def identifier_names(events: Events, taken: Sequence[str]) -> list[str]:
    return [f"event.{name}" if name in taken else name for name in events.identifiers]


def score_lines(paths: Sequence[str], window: Window, events: Events, scores: np.ndarray) -> Iterator[pa.Buffer]:
    """A window's part of `scores.csv`."""
    weights = [] if events.weight is None else [events.weight]
    own = events.row, *events.mass.T, encoded(window.edges), scores.round(6), *weights
    return event_lines(paths, events.file, [*own, *events.identifiers.values()])


def write_scores(out: Path, run: Run, scored: Iterable[tuple[Window, np.ndarray | None]]) -> None:
    """Write the file, and remove any earlier result. A window without a classifier has scores of 0."""
    events = replace(run.dataset.events, features=run.dataset.events.features[:, :0])  # or each window would copy them
    with atomic(out / SCORE_TABLE) as path:
        with path.open("wb") as file:
            file.write(scores_header(events))
            for window, scores in scored:
                own = events[window.contains(events.mass)]
                file.writelines(
                    score_lines(run.source.files, window, own, np.zeros(len(own)) if scores is None else scores)
                )
        remove_result(out, "scan")
