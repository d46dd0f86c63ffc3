"""The official LHCO feature files, fetched by name into a cache."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pooch

from sigma_lightning.dijets.lhco import COLUMNS
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import atomic
from sigma_lightning.progress import progress, say
from sigma_lightning.tables.readers import Options, open_table
from sigma_lightning.tables.remote import CACHE_VARIABLE, cache_folder

MIRROR_VARIABLE = "SIGMA_LIGHTNING_MIRROR"
_TIMEOUT_SECONDS = 30.0
_CHUNK_BYTES = 2**16


@dataclass(frozen=True)
class Dataset:
    """A file in a Zenodo record, recognised by its MD5 checksum or, where that is unknown, by its number of rows."""

    record: int
    filename: str
    md5: str | None = None
    rows: int | None = None

    @property
    def address(self) -> str:
        if mirror := os.environ.get(MIRROR_VARIABLE):
            return f"{mirror.rstrip('/')}/{self.filename}"
        return f"https://zenodo.org/records/{self.record}/files/{self.filename}?download=1"


DATASETS = {
    "lhco": Dataset(6466204, "events_anomalydetection_v2.features.h5", md5="271cf5e71fc756b2a8d2b32730689bdb"),
    "lhco-qqq": Dataset(
        6466204, "events_anomalydetection_Z_XY_qqq.features.h5", md5="1e729f7dff225451182c28afaa4bb411"
    ),
    "lhco-extra": Dataset(8370758, "events_anomalydetection_qcd_extra_inneronly_features.h5", rows=612_858),
}


def resolve(path: str) -> Path:
    """Turn the name of an official data set into its cached file, downloading it if need be.

    Args:
        path: `lhco`, `lhco-qqq` or `lhco-extra`. Anything else is taken as a path and returned as it is.
    """
    if (dataset := DATASETS.get(path)) is None:
        return Path(path)
    target = cache_folder() / dataset.filename
    try:
        cached = target.exists()
        defect = _defect(dataset, target) if cached else ""
    except OSError as error:
        raise SigmaError(
            f"Cannot read {target}: {error.strerror}. Remove it, or set {CACHE_VARIABLE} to another folder."
        ) from error
    if cached and not defect:
        return target
    if defect:
        say(f"The cached file {target} {defect}. Downloading it again.")
    _download(dataset, target)
    if dataset.md5 is None:
        say(f"No checksum is known for {dataset.filename}. It is readable and has the expected columns and rows.")
    return target


def _download(dataset: Dataset, target: Path) -> None:
    remedy = (
        f"Try again, or get the file another way and save it as {target} "
        f"({CACHE_VARIABLE} sets the folder, and {MIRROR_VARIABLE} the server)."
    )
    with atomic(target) as partial:
        with partial.open("wb") as file, ExitStack() as stack:
            meter = _Meter(f"Downloading {dataset.filename}", stack)
            # Pooch leaves the connection open after an error, so the stack takes over each response.
            hooks = {"response": lambda response, **_: stack.enter_context(response)}
            fetch = pooch.HTTPDownloader(meter, _CHUNK_BYTES, timeout=_TIMEOUT_SECONDS, hooks=hooks)
            try:
                fetch(dataset.address, file, None)
            except (OSError, ValueError) as error:
                raise SigmaError(f"Cannot download {dataset.address}: {_root_cause(error)}. {remedy}") from error
        if defect := _defect(dataset, partial):
            raise SigmaError(f"The file from {dataset.address} {defect}, and was not kept. {remedy}")


def _defect(dataset: Dataset, path: Path) -> str:
    """What shows that `path` is not the published file, or "" if nothing does."""
    if dataset.md5 is not None:
        found = pooch.file_hash(str(path), alg="md5")
        return "" if found == dataset.md5 else f"has the MD5 checksum {found} instead of {dataset.md5}"
    try:
        with open_table(path, Options()) as table:
            if not set(COLUMNS) <= set(table.columns):
                return "lacks the LHCO feature columns"
            rows = sum(len(chunk[0]) for chunk in table.numbers(map(table.columns.index, COLUMNS)))
    except SigmaError:
        return "is cut off, damaged or not a table"
    return "" if rows == dataset.rows else f"has {rows:,} events instead of {dataset.rows:,}"


def _root_cause(error: BaseException) -> str:
    """The HTTP libraries wrap a plain reason, such as "Connection refused", in several layers."""
    while cause := error.__cause__ or (None if error.__suppress_context__ else error.__context__):
        error = cause
    return getattr(error, "strerror", None) or str(error)


class _Meter:
    """Our progress display, with the interface that pooch expects. Pooch sets `total` before the first update."""

    def __init__(self, description: str, stack: ExitStack) -> None:
        self.total = 0
        self._description = description
        self._stack = stack
        self._done = 0
        self._advance: Callable[[int], None] | None = None

    def update(self, size: int) -> None:
        if self._advance is None:
            self._advance = self._stack.enter_context(progress(self._description, self.total))
        if self.total:
            size = min(size, self.total - self._done)
        self._done += size
        self._advance(size)

    def reset(self) -> None:
        """Pooch resets and then counts the whole file again, which `update` ignores."""

    def close(self) -> None:
        """The stack ends the display, also after a failure."""
