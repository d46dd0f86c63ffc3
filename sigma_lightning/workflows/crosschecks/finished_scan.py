"""A finished scan, with its events read again. That of a spectrum alone imports no PyTorch."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.events import Events
from sigma_lightning.data.locations import as_names, locate
from sigma_lightning.data.source import Source
from sigma_lightning.data.spectrum import read_spectrum
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.migrations import results as migrations
from sigma_lightning.tables import frames
from sigma_lightning.workflows.searches.counts_file import read_counts
from sigma_lightning.workflows.searches.scan_file import outcome_of, places_of, read_scan, run_of
from sigma_lightning.workflows.searches.stored_options import StoredOptions

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run

NO_EVENTS = "The scan was of a table in memory, and has kept only its counts. Give that table as `data`."


def _source_of(folder: Path, summary: dict[str, Any], moved: list[str]) -> Source:
    """The source of a spectrum alone, with its files where they are now. They must be the same files."""
    stored, inputs = summary["provenance"]["arguments"]["data"], summary["provenance"]["inputs"]
    source = Source(**{each.name: stored[each.name] for each in fields(Source) if each.name in stored})
    if moved and len(moved := locate(moved)) != len(source.path):
        raise SigmaError(f"The scan read {len(source.path)} file(s). Give as many in --data.path, in their order.")
    paths = []
    for number, record in enumerate(inputs[: len(source.path)]):
        places = [Path(moved[number])] if moved else places_of(Path(record["path"]), folder)
        same = next((each for each in places if each.is_file() and fingerprint(each) == record["sha256"]), None)
        if same is None and places[0].is_file():
            raise SigmaError(
                f"{places[0]} is not the file that the scan in {folder} has read: its content differs. Point to the "
                "original with --data.path, or scan again."
            )
        if same is None:
            raise SigmaError(f"The data file {places[0]} is missing. If it has moved, point to it with --data.path.")
        paths.append(str(same))
    return replace(source, path=paths)


def _has_lost_its_table(summary: dict[str, Any]) -> bool:
    paths = [Path(each["path"]) for each in summary["provenance"]["inputs"]]
    return any(path.match(frames.NAMES) and not path.exists() for path in paths)


@dataclass(frozen=True, eq=False)
class FinishedScan:
    """The scan in a `folder`: its `summary` from `scan.json`, its `options`, any `run`, and its `spectrum`.

    The `source` and the `events` are None where a table in memory is gone, and the scan's counts must do.
    """

    folder: Path
    summary: dict[str, Any]
    options: StoredOptions
    run: "Run | None"
    source: Source | None
    events: Events | None
    spectrum: Spectrum

    @classmethod
    def open(cls, folder: Path, run: "str | Path | Run | None", data: Any) -> Self:
        """`run` and `data` say where those are now, if they have moved."""
        summary, moved = read_scan(folder, "crosscheck"), as_names(data)
        if not migrations.has_todays_z(summary):
            raise SigmaError(
                f"The scan in {folder} is of an earlier release, whose Z was another statistic. Run `scan` again."
            )
        if summary["global_p"] is None:
            raise SigmaError(
                f"The scan in {folder} could search nothing, so there is nothing to check. See its report."
            )
        options, opened = StoredOptions.of(summary), None
        if "run" in summary["provenance"]:
            opened = run_of(folder, "crosscheck", summary, run, moved)
            source, events = opened.source, opened.dataset.events
        elif run is not None:
            raise SigmaError(f"The scan in {folder} is of a spectrum alone, and has no run. Leave --run out.")
        elif not moved and _has_lost_its_table(summary):
            if summary["blind"]:
                raise SigmaError(f"The blind scan in {folder} was of a table in memory. Give that table as `data`.")
            return cls(folder, summary, options, None, None, None, read_counts(folder)[0].spectrum)
        else:
            events = read_spectrum(source := _source_of(folder, summary, moved))
        return cls(folder, summary, options, opened, source, events, options.fit.spectrum(events))

    @property
    def blind(self) -> bool:
        return bool(self.summary["blind"])

    @property
    def classes(self) -> tuple[type, ...]:
        """The user's own classes that a worker must be sent."""
        return *self.options.fit.classes, *(self.run.classes if self.run else ())

    @cached_property
    def search(self) -> SpectrumSearch:
        """The search of the real spectrum, made again."""
        return self.options.fit.search(self.spectrum, self.options.span)

    @cached_property
    def identity(self) -> list[Any]:
        """All that a job depends on of the scan, as a part of its key."""
        files = self.summary["provenance"].get("run", {}).get("data") or self.summary["provenance"]["inputs"]
        return [outcome_of(self.summary), self.options.span, [each["sha256"] for each in files]]
