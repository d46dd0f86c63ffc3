"""What the scan of a run is asked for, and its `scores.csv`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.files import atomic, csv_line, read_arrays, write_json
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.searches.scan_files import SCAN, SCORE_TABLE, subject
from sigma_lightning.workflows.searches.scan_plan import SpectrumOptions
from sigma_lightning.workflows.searches.window_jobs import SCORES

_LINES = 2**14  # of scores, formatted at once


@dataclass(frozen=True)
class ScanOptions(SpectrumOptions):
    """With those that the classifiers take."""

    method: Method
    config: Classifier
    resources: Resources

    def record(self, run: Run) -> dict[str, Any]:
        """The keys of `scan.json` that say what was searched, and how."""
        events = run.dataset.events
        arguments = self.arguments() | {"method": self.method, "significance": "fit", "members": self.config.members}
        if len(events.mass_names) > 1:
            arguments |= {"width": self.widths, "step": self.steps}
        return {
            **subject(events, run.source.files, self.seed, self.blind),
            "method": self.method,
            "classifier": asdict(self.config),
            "provenance": provenance(run, arguments),
        }


def window_scores(run: Run, window: Window, scored: Job | WindowClassifier | None) -> dict[str, np.ndarray]:
    """The `source`, `row`, `mass` and `score` of a window's events, from its job or its filter, or with scores of 0."""
    if isinstance(scored, Job):
        return read_arrays(scored.folder / SCORES)
    events = run.dataset.events[window.contains(run.dataset.events.mass)]
    scores = scored(events.features, events.mass[:, 0]) if scored else np.zeros(len(events))
    return {"source": events.file, "row": events.row, "mass": events.mass[:, 0], "score": scores}


def _encoded(cells: Sequence[Any]) -> bytes:
    return csv_line(cells, end="").encode(errors="backslashreplace")


def scores_header(events: Events) -> bytes:
    own = ["file", "row", "mass", "low", "high", "score", *["weight"] * (events.weight is not None)]
    return csv_line([*own, *identifier_names(events, own)]).encode(errors="backslashreplace")


def identifier_names(events: Events, taken: Sequence[str]) -> list[str]:
    return [f"event.{name}" if name in taken else name for name in events.identifiers]


def _cells(column: np.ndarray) -> pa.Array:
    if column.dtype.kind == "U":
        return pa.array([_encoded([text]) for text in column.tolist()], pa.binary())
    return pa.array(column).cast(pa.string()).cast(pa.binary())


def score_lines(
    paths: Sequence[str], window: Window, stored: Mapping[str, np.ndarray], events: Events
) -> Iterator[pa.Buffer]:
    """A window's part of `scores.csv`, from the `window_scores` of its `events`. Arrow formats the many lines."""
    files = pa.array([_encoded([path]) for path in paths])
    weights = [] if events.weight is None else [events.weight]
    columns = stored["row"], stored["mass"], stored["score"].round(6), *weights, *events.identifiers.values()
    for rows in (slice(start, start + _LINES) for start in range(0, len(events), _LINES)):
        row, mass, *rest = (_cells(column[rows]) for column in columns)
        cells = files.take(stored["source"][rows]), row, mass, _encoded(window.edges), *rest[:-1]
        lines = pc.binary_join_element_wise(*cells, pc.binary_join_element_wise(rest[-1], b"\r\n", b""), b",")
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), b"")[0].as_buffer()


def write_scan(
    out: Path, run: Run, summary: dict[str, Any], scored: Mapping[Window, Job | WindowClassifier | None]
) -> None:
    events = run.dataset.events
    with atomic(out / SCORE_TABLE) as scores:
        with scores.open("wb") as file:
            file.write(scores_header(events))
            for window, own in scored.items():
                inside = events[window.contains(events.mass)]
                file.writelines(score_lines(run.source.files, window, window_scores(run, window, own), inside))
        remove_result(out, "scan")
    write_json(out / SCAN, summary)
