"""A scan's `classifiers/`: a file for each window, and an index that says how the events were read."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, read_json, write_bytes, write_json
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.migrations.runs import upgrade_index
from sigma_lightning.scoring.stored import FORMAT_VERSION, WindowClassifier
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.searches.scan_file import CLASSIFIERS, INDEX


@dataclass(frozen=True)
class Entry:
    """A `window`, the `span` of its sidebands, and its classifiers' `file` with its `sha256`."""

    window: list[float]
    span: list[float]
    file: str
    sha256: str


@dataclass(frozen=True)
class Index:
    """The run's `source`, its files' `sha256`, its `columns`, the `categories` of text, and any own `data` class."""

    source: dict[str, Any]
    sha256: list[str]
    columns: list[str]
    categories: dict[str, list[str]]
    data: dict[str, Any] | None
    windows: list[Entry]


def _copy(job_file: Path, target: Path) -> None:
    """Its checksums are tested, which is much quicker than loading it."""
    try:
        with zipfile.ZipFile(io.BytesIO(content := job_file.read_bytes())) as archive:
            for member in archive.infolist():
                archive.read(member)
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise SigmaError(
            f"{job_file} is damaged or missing ({error}). Delete its folder, and the job runs again."
        ) from error
    write_bytes(target, content)


def write_classifiers(out: Path, run: Run, classifiers: Iterable[tuple[Region, WindowClassifier | Path]]) -> None:
    """A path stands for a classifier that its job has stored."""
    events, entries = run.dataset.events, []
    for region, classifier in classifiers:
        name = "_".join(["window", *(f"{edge:.12g}" for edge in region.window.edges)]) + ".npz"
        if isinstance(classifier, Path):
            _copy(classifier, out / CLASSIFIERS / name)
        else:
            classifier.save(out / CLASSIFIERS / name)
        entries.append(Entry(region.window.edges, region.extent.edges, name, fingerprint(out / CLASSIFIERS / name)))
    index = Index(
        source=asdict(run.source),
        sha256=[record["sha256"] for record in run.manifest["files"]],
        columns=[*events.mass_names, *events.feature_names],
        categories=events._origin.get("categories", {}),
        data=run.config["data"] if run.manifest["settings"]["data"]["subclass"] else None,
        windows=entries,
    )
    write_json(out / CLASSIFIERS / INDEX, {"format_version": FORMAT_VERSION, **to_record(index)})


def read_index(scan: Path, paths: Sequence[str] = ()) -> Index:
    """The index of a scan's classifiers, for scoring the files at these `paths`."""
    stored = read_json(path := scan / CLASSIFIERS / INDEX, remedy := "Run `scan` again to restore it.")
    try:
        check_format(stored["format_version"], FORMAT_VERSION, path)
        return from_record(Index, upgrade_index(stored, paths))
    except (LookupError, TypeError, AttributeError) as error:
        raise SigmaError(f"{path} is damaged ({error!r}). {remedy}") from error
