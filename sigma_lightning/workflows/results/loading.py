"""`load`: from a path to the kind of result that lies there."""

import os
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_json
from sigma_lightning.templates.template import Template, is_template
from sigma_lightning.workflows.results.base import Result
from sigma_lightning.workflows.results.comparisons import EvaluationResult, InjectionResult, StudyResult
from sigma_lightning.workflows.results.searches import (
    CalibrationResult,
    CrosscheckResult,
    ExportResult,
    LimitResult,
    ScanResult,
    ScoreResult,
)

# Of several in one folder, the first is opened.
KINDS: tuple[type[Result], ...] = (
    ScanResult,
    LimitResult,
    CrosscheckResult,
    EvaluationResult,
    InjectionResult,
    StudyResult,
    CalibrationResult,
    ExportResult,
)
_MANIFEST, _MOST_NAMED = "manifest.json", 8


def _record_in(folder: Path) -> Path | None:
    files = (folder / name for name in (*(kind.FILE for kind in KINDS), _MANIFEST))
    return next(filter(os.path.isfile, files), None)


def _nothing_in(folder: Path) -> SigmaError:
    inner = [each.name for each in sorted(folder.glob("*")) if _record_in(each)]
    inner += [each.stem for each in sorted(folder.glob("*.[cC][sS][vV].json"))]
    if inner:
        return SigmaError(f"{folder} holds no result of its own. Load one of {', '.join(inner[:_MOST_NAMED])} in it.")
    if (folder / "jobs").is_dir():
        return SigmaError(f"The command that writes into {folder} has not finished. Run it again, and it resumes.")
    return SigmaError(f"{folder} holds no result. Give the --out folder of a command, or a run folder.")


def _record_of(path: Path) -> Path:
    """The JSON file of the result that a folder holds, or that a file is a part of."""
    if path.is_dir():
        if (record := _record_in(path)) is None:
            raise _nothing_in(path)
        return record
    if path.suffix.lower() == ".json":
        return path
    if (beside := path.with_name(f"{path.name}.json")).is_file():
        return beside
    if path.name == "report.html":
        return _record_of(path.parent)
    raise SigmaError(
        f"{path} is no result. Give the --out folder of a command. To see a file of events, use `inspect`."
    )


def load(path: str | os.PathLike[str]) -> Any:
    """Open what a command wrote, in this release or an earlier one. It changes no file, and runs no code from one.

    Example:
        >>> result = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> sl.load("results/scan") == result, type(sl.load("runs/first")).__name__
        (True, 'Run')

    Args:
        path: A result's folder or its JSON file, the CSV file of `score`, a run folder, or a template's file.

    Returns:
        The `Result` of that command, such as a `ScanResult`, or else a `Run` or a `Template`.
    """
    if not isinstance(path, str | os.PathLike):
        raise SigmaError(f"`load` takes a folder or a file, and not {type(path).__name__}.")
    path = path.path if isinstance(path, Result) else Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
    if not os.path.exists(path):  # noqa: PTH110 (Path's own method raises on a name that cannot be looked up)
        raise SigmaError(f"{path} does not exist. Give the --out folder of a command, or a run folder.")
    if path.suffix.lower() not in (".json", ".csv", ".html") and path.is_file() and is_template(path):
        return Template.load(path)
    if (file := _record_of(path)).name == _MANIFEST:
        from sigma_lightning.training.run import Run

        return Run(file.parent)
    kinds = [kind for kind in KINDS if file.name == kind.FILE]
    if not kinds:
        record = read_json(file, "Give the --out folder of a command.")
        kinds = [*KINDS, ScoreResult]
        kinds = [kind for kind in kinds if kind.is_kind_of(record)]
    if not kinds:
        raise SigmaError(f"{file} is not the record of a result. Give the folder that the command wrote.")
    return kinds[0].load(file)
