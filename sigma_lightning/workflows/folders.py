"""Which results may share a folder: no command replaces another's files, and nothing real stands beside a blind result.

A folder is judged by what is in it, so one of any release is judged alike.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_json
from sigma_lightning.locks import locked
from sigma_lightning.progress import say
from sigma_lightning.report.figure_files import own_files
from sigma_lightning.templates.template import is_template

# What each command writes into its folder. The first file is its record, which says whether it is `blind`.
# One with a report.html also has figures/.
_FILES = {
    "scan": (
        "scan.json",
        "report.html",
        "counts.json",
        "scores.csv",
        "candidates.csv",
        "classifiers/index.json",
        "classifiers/window_*.npz",
        "classifiers/guided.npz",
    ),
    "limit": (
        "limit.json",
        "report.html",
        "workspaces/signal_*.json",
        "workspaces/peak_*.json",
        "datacards/signal_*",
        "datacards/peak_*",
        "hepdata/submission.yaml",
        "hepdata/limits_*.yaml",
    ),
    "export": (
        "export.json",
        "histograms.root",
        "workspaces/window_*.json",
        "datacards/window_*",
        "tables/spectrum.csv",
        "tables/window_*.csv",
        "hepdata_spectrum/submission.yaml",
        "hepdata_spectrum/spectrum*.yaml",
    ),
    "crosscheck": ("crosscheck.json", "report.html"),
    "evaluate": ("metrics.json", "report.html"),
    "inject": ("injection.json", "report.html"),
    "study": ("study.json", "report.html", "results.csv"),
}
# Any other job, finished or not, may hold real counts.
_BLIND_JOBS = "blind-", "pool-", "toys-", "fit-", "template-", "pseudo-data-", "limits-pseudo-data-"


@dataclass(frozen=True)
class _Result:
    command: str
    files: Sequence[str]
    blind: bool = False

    def __str__(self) -> str:
        return f"{self.files[0]} of `{self.command}`"


def _record(path: Path) -> dict[str, object]:
    """A result's JSON record. A damaged one gives no keys, and so does not count as blind."""
    try:
        stored = read_json(path, "")
    except SigmaError:
        return {}
    return stored if isinstance(stored, dict) else {}


def _held(folder: Path) -> Iterator[_Result]:
    """Yield the results that lie in a folder."""
    for command, files in _FILES.items():
        if (folder / files[0]).exists():
            yield _Result(command, files, bool(_record(folder / files[0]).get("blind")))
    for path in folder.glob("*.[cC][sS][vV].json"):
        if "scored" in _record(path):
            yield _Result("score", (path.name, path.stem))


def _real_work(folder: Path) -> Iterator[str]:
    """Yield the jobs and templates in a folder that show real counts. A template does so by its size."""
    yield from (f"the job {job.name}" for job in folder.glob("jobs/*@*") if not job.name.startswith(_BLIND_JOBS))
    yield from (f"the template {path.name}" for path in folder.glob("*.h5") if is_template(path))


def check_folder(folder: Path, command: str, blind: bool = False, files: Sequence[str] = ()) -> None:
    """Refuse a folder that is not for this result. A command that writes single `files` names them."""
    held, own = list(_held(folder)), {*_FILES.get(command, files)}
    if "report.html" in own and (folder / "figures").is_file():
        raise SigmaError(f"{folder / 'figures'} is a file, and the figures need that name. Choose another --out.")
    for other in (each for each in held if each.command != command):
        if shared := own.intersection(other.files):
            raise SigmaError(
                f"{folder} holds {other}, whose {min(shared)} this would replace. "
                "Choose another --out, or move that result away."
            )
        if other.blind and not blind:
            raise SigmaError(
                f"{folder} holds a blind result, {other}, and this `{command}` shows the real events. "
                "Choose another --out, or move that result away."
            )
    if blind and (real := [*(each for each in held if not each.blind), *_real_work(folder)]):
        raise SigmaError(
            f"{folder} holds results on the real events, or damaged ones: {real[0]}. "
            f"Choose another --out for a blind {command}, or move them away."
        )


def result_files(folder: Path, command: str) -> list[Path]:
    """The files of a command's result that are in a folder."""
    figures = own_files(folder) if "report.html" in _FILES[command] else ()
    return [*figures, *(path for pattern in _FILES[command] for path in folder.glob(pattern))]


def remove_result(folder: Path, command: str) -> None:
    """Delete the files of a command's earlier result, which must never stand beside new ones. Its jobs stay."""
    for path in result_files(folder, command):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise SigmaError(f"Cannot replace {path}: {error.strerror}. Choose another --out.") from error


@contextmanager
def claimed(folder: Path, command: str, blind: bool = False, option: str = "--out") -> Iterator[None]:
    """Lock and check a command's folder. When unblinding, delete the blind result before any real count is written."""
    with locked(folder, option):
        check_folder(folder, command, blind)
        if not blind and any(each.blind for each in _held(folder)):
            say(f"Unblinding: this replaces the blind result in {folder}.")
            remove_result(folder, command)
        yield
