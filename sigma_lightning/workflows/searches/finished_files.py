"""Whether a folder still holds the very scan that is asked for, so that nothing has to be done again."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest, read_json, write_json
from sigma_lightning.workflows.folders import result_files
from sigma_lightning.workflows.jobs import source_digest
from sigma_lightning.workflows.searches.scan_file import CALIBRATION

FINISHED = "jobs/finished.json"
_WRITERS = "matplotlib", "mplhep", "pyarrow"  # the provenance has the versions of the other packages


def key_of(settings: Any) -> str:
    """A digest of a scan's `settings`, and of the code that turns them into files."""
    layout = files("sigma_lightning.report").joinpath("page.html").read_text(encoding="utf-8")
    return digest([settings, source_digest(), layout, [*map(version, _WRITERS)]])


def _states(out: Path) -> dict[str, list[int]]:
    """Each file's size and times, which any write changes. Checksums of the tables would take seconds."""
    paths = *result_files(out, "scan"), *out.glob(CALIBRATION)
    found = {path.relative_to(out).as_posix(): path.stat() for path in paths}
    return {name: [own.st_size, own.st_mtime_ns, own.st_ctime_ns] for name, own in found.items()}


def _stored(out: Path) -> dict[str, Any]:
    with suppress(SigmaError):
        if isinstance(stored := read_json(out / FINISHED, ""), dict):
            return stored
    return {}


def is_finished(out: Path, key: str) -> bool:
    """Whether the scan with this key has finished there, and every file of it is as it was then."""
    with suppress(OSError):
        return (stored := _stored(out)).get("key") == key and stored.get("files") == _states(out)
    return False


def mark_finished(out: Path, key: str) -> None:
    write_json(out / FINISHED, {"key": key, "files": _states(out)})


@contextmanager
def amending(out: Path) -> Iterator[None]:
    """A scan that was finished still is after this block has added to its files."""
    was_finished = is_finished(out, key := _stored(out).get("key", ""))
    yield
    if was_finished:
        mark_finished(out, key)
