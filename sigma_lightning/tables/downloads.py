"""Public files of events, fetched by name into a cache and checked there."""

import hashlib
import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import atomic
from sigma_lightning.progress import progress, say
from sigma_lightning.tables.readers import ReadOptions, open_table
from sigma_lightning.tables.remote import CACHE_VARIABLE, cache_folder

MIRROR_VARIABLE = "SIGMA_LIGHTNING_MIRROR"
_TIMEOUT_SECONDS = 30.0
_CHUNK_BYTES = 2**16


@dataclass(frozen=True)
class PublicFile:
    """A published file, recognised by its `checksum` (as `algorithm:digits`) or, where none is known, by its `rows`."""

    url: str
    credit: str
    checksum: str | None = None
    rows: int | None = None

    @property
    def filename(self) -> str:
        return PurePosixPath(urlsplit(self.url).path).name

    @property
    def address(self) -> str:
        """Where to fetch the file: from the user's mirror if there is one, and otherwise from its publisher."""
        mirror = os.environ.get(MIRROR_VARIABLE)
        return f"{mirror.rstrip('/')}/{self.filename}" if mirror else self.url


_LHCO_CREDIT = (
    "The R&D data set of the LHC Olympics 2020 is by Gregor Kasieczka, Benjamin Nachman and David Shih. "
    "Licence: CC BY 4.0. Cite https://zenodo.org/records/6466204."
)
PUBLIC_FILES = {
    "lhco": PublicFile(
        "https://zenodo.org/records/6466204/files/events_anomalydetection_v2.features.h5?download=1",
        _LHCO_CREDIT,
        checksum="md5:271cf5e71fc756b2a8d2b32730689bdb",
    ),
    "lhco-qqq": PublicFile(
        "https://zenodo.org/records/6466204/files/events_anomalydetection_Z_XY_qqq.features.h5?download=1",
        _LHCO_CREDIT,
        checksum="md5:1e729f7dff225451182c28afaa4bb411",
    ),
    "lhco-extra": PublicFile(
        "https://zenodo.org/records/8370758/files/events_anomalydetection_qcd_extra_inneronly_features.h5?download=1",
        "These events add to the R&D data set of the LHC Olympics 2020. "
        "Cite https://zenodo.org/records/8370758, which names their authors and their licence.",
        rows=612_858,
    ),
    "cms-dimuon-phi": PublicFile(
        "https://raw.githubusercontent.com/cms-opendata-education/cms-jupyter-materials-english/"
        "82427367f57c1748ac5ed5cac08a299812a18dbb/Data/peakdata4.csv",
        "These muon pairs are CMS Open Data, as prepared by CMS Open Data Education "
        "(https://github.com/cms-opendata-education/cms-jupyter-materials-english). Licence: CC BY 4.0.",
        checksum="sha256:3146d5c21ac82745bac9d8b66ac0d411514840ce3c329a1dffb51dbda7679662",
    ),
}


def download(name: str, out: str | Path) -> Path:
    """Fetch a public file of events, check it, and say whom to credit.

    The file is also kept in a cache, so asking for it again needs no network. The environment variable
    `SIGMA_LIGHTNING_CACHE` sets that folder, and `SIGMA_LIGHTNING_MIRROR` a server to use in place of the publisher's.

    Example:
        >>> path = sl.download("cms-dimuon-phi", "phi.csv")  # doctest: +SKIP
        >>> try:
        ...     sl.download("phi", "phi.csv")
        ... except sl.SigmaError as error:
        ...     print(error)
        There is no public file 'phi'. Choose one of lhco, lhco-qqq, lhco-extra, cms-dimuon-phi.

    Args:
        name: `cms-dimuon-phi` (7,915 real muon pairs around the φ meson, as CSV), `lhco` (the 1,100,000 simulated
            dijet events of the LHC Olympics, as HDF5), `lhco-qqq` (their three-prong signal) or `lhco-extra` (more
            of their background).
        out: The file to write.

    Returns:
        The path of the file.
    """
    if name not in PUBLIC_FILES:
        raise SigmaError(f"There is no public file {name!r}. Choose one of {', '.join(PUBLIC_FILES)}.")
    with atomic(out) as partial:
        shutil.copyfile(cached_copy(name), partial)
    say(PUBLIC_FILES[name].credit)
    return Path(out)


def cached_copy(name: str) -> Path:
    """The public file of this name in the cache. It is fetched if it is absent or damaged."""
    public = PUBLIC_FILES[name]
    target = cache_folder() / public.filename
    try:
        cached = target.exists()
        defect = _defect(public, target) if cached else ""
    except OSError as error:
        raise SigmaError(
            f"Cannot read {target}: {error.strerror}. Remove it, or set {CACHE_VARIABLE} to another folder."
        ) from error
    if cached and not defect:
        return target
    if defect:
        say(f"The cached file {target} {defect}. Downloading it again.")
    _fetch(public, target)
    if public.checksum is None:
        say(f"No checksum is known for {public.filename}. It is readable and has the expected number of rows.")
    return target


def _fetch(public: PublicFile, target: Path) -> None:
    import pooch  # only now, since it is slow to import

    remedy = (
        f"Try again, or get the file another way and save it as {target} "
        f"({CACHE_VARIABLE} sets the folder, and {MIRROR_VARIABLE} the server)."
    )
    with atomic(target) as partial:
        with partial.open("wb") as file, ExitStack() as stack:
            meter = _Meter(f"Downloading {public.filename}", stack)
            # Pooch leaves the connection open after an error, so the stack takes over each response.
            hooks = {"response": lambda response, **_: stack.enter_context(response)}
            fetch = pooch.HTTPDownloader(meter, _CHUNK_BYTES, timeout=_TIMEOUT_SECONDS, hooks=hooks)
            try:
                fetch(public.address, file, None)
            except (OSError, ValueError) as error:
                raise SigmaError(f"Cannot download {public.address}: {_root_cause(error)}. {remedy}") from error
        if defect := _defect(public, partial):
            raise SigmaError(f"The file from {public.address} {defect}, and was not kept. {remedy}")


def _defect(public: PublicFile, path: Path) -> str:
    """What shows that `path` is not the published file, or "" if nothing does."""
    if public.checksum is not None:
        algorithm, _, expected = public.checksum.partition(":")
        with path.open("rb") as file:
            found = hashlib.file_digest(file, algorithm).hexdigest()
        return "" if found == expected else f"has the {algorithm.upper()} checksum {found} instead of {expected}"
    try:
        with open_table(path, ReadOptions()) as table:
            rows = sum(len(values) for (values,) in table.numbers([0]))
    except SigmaError:
        return "is cut off, damaged or not a table"
    return "" if rows == public.rows else f"has {rows:,} events instead of {public.rows:,}"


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
