"""What both kinds of scan are asked for, and the files that both write."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sigma_lightning.data.window import Window
from sigma_lightning.files import atomic, csv_line, read_arrays, write_json
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.window_search import SCORES

FORMAT_VERSION = 1
_LINES = 2**14  # of scores, formatted at once
Significance = Literal["fit", "count"]


@dataclass(frozen=True)
class ScanOptions:
    """The arguments of `scan`, checked. `span` is its `range`."""

    span: list[float] | None
    width: float | None
    step: float | None
    method: Method
    significance: Significance
    config: Classifier
    seed: int
    workers: int | None
    scheduler: str | None

    def record(self, run: Run) -> dict[str, Any]:
        """The keys of `scan.json` that say what was searched, and how."""
        events = run.dataset.events
        return {
            "format_version": FORMAT_VERSION,
            "mass_name": events.mass_names[0],
            "feature_names": list(events.feature_names),
            "unit": events.unit,
            "weighted": events.weight is not None,
            "files": run.source.files,
            "method": self.method,
            "significance": self.significance,
            "classifier": asdict(self.config),
            "seed": self.seed,
        }


def bounds(window: Window) -> dict[str, float]:
    """The keys by which `scan.json` names a window."""
    return {"low": window.low[0], "high": window.high[0]}


def window_scores(run: Run, window: Window, job: Job | None) -> dict[str, np.ndarray]:
    """The `source`, `row`, `mass` and `score` of a window's events. Without a classifier every score is 0."""
    if job is not None:
        return read_arrays(job.folder / SCORES)
    events = run.dataset.events[window.contains(run.dataset.events.mass)]
    return {"source": events.file, "row": events.row, "mass": events.mass[:, 0], "score": np.zeros(len(events))}


def _encoded(cells: Sequence[Any]) -> bytes:
    return csv_line(cells, end="").encode(errors="backslashreplace")


def _lines(run: Run, window: Window, job: Job | None) -> Iterator[pa.Buffer]:
    """A window's part of `scores.csv`. There are millions of lines, so Arrow formats them."""
    stored, files = window_scores(run, window, job), pa.array([_encoded([file]) for file in run.source.files])
    if (events := run.dataset.events).weight is not None:
        stored = {**stored, "weight": events.weight[window.contains(events.mass)]}
    for start in range(0, len(stored["row"]), _LINES):
        part = {name: column[start : start + _LINES] for name, column in stored.items()}
        numbers = part["row"], part["mass"], part["score"].round(6), *([part["weight"]] if "weight" in part else [])
        row, mass, *rest = (pa.array(column).cast(pa.string()).cast(pa.binary()) for column in numbers)
        cells = files.take(part["source"]), row, mass, _encoded(window.edges), *rest[:-1]
        lines = pc.binary_join_element_wise(*cells, pc.binary_join_element_wise(rest[-1], b"\r\n", b""), b",")
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), b"")[0].as_buffer()


def write_scan(out: Path, run: Run, summary: dict[str, Any], jobs: Mapping[Window, Job | None]) -> None:
    with atomic(out / "scores.csv") as scores:
        with scores.open("wb") as file:
            weight = [] if run.dataset.events.weight is None else ["weight"]
            file.write(csv_line(["file", "row", "mass", "low", "high", "score", *weight]).encode())
            for window, job in jobs.items():
                file.writelines(_lines(run, window, job))
        for name in ("scan.json", "report.html"):  # those of an earlier scan must never stand beside these scores
            (out / name).unlink(missing_ok=True)
    write_json(out / "scan.json", summary)
