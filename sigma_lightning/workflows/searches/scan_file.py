"""A scan's `scan.json`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, digest, read_json
from sigma_lightning.migrations import results as migrations
from sigma_lightning.progress import say
from sigma_lightning.workflows.searches.result_keys import paired

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run

FORMAT_VERSION = migrations.SCAN_VERSION
SCAN, CALIBRATION, SCORE_TABLE = "scan.json", "calibration.json", "scores.csv"
CLASSIFIERS, INDEX = "classifiers", "index.json"
_NEEDED = {
    "blind",
    "windows",
    "peaks",
    "global_p",
    "classifier",
    "method",
    "seed",
    "mass_name",
    "unit",
    "mass_fixing_features",
}
Significance = Literal["fit"]


def bounds(window: Window) -> dict[str, Any]:
    """The keys by which `scan.json` names a window."""
    return {"low": paired(window.low), "high": paired(window.high)}


def subject(events: Events, files: list[str], seed: int, blind: bool) -> dict[str, Any]:
    """The keys that say what was searched."""
    return {
        "format_version": FORMAT_VERSION,
        "mass_name": list(events.mass_names) if len(events.mass_names) > 1 else events.mass_names[0],
        "feature_names": list(events.feature_names),
        "unit": events.unit,
        "weighted": events.weight is not None,
        "files": files,
        "significance": "fit",
        "seed": seed,
        "blind": blind,
    }


def outcome_of(summary: dict[str, Any]) -> str:
    """A digest that changes with a scan's result, but not with where its files are."""
    run = summary["provenance"].get("run", {}).get("identity")
    return digest([run, *(summary.get(key) for key in ("windows", "global_p", "fit", "blind", "seed"))])


def read_scan(folder: Path, command: str, run: "Run | None" = None) -> dict[str, Any]:
    """The `scan.json` that a further `command` builds on. It must be of this `run`, if there is one."""
    if not (folder / SCAN).is_file():
        raise SigmaError(f"{folder} holds no finished scan: it has no {SCAN}. Write one with `scan --out {folder}`.")
    found = read_json(folder / SCAN, "Run `scan` again to restore it.")
    damaged = SigmaError(f"{folder / SCAN} is damaged. Run `scan` again to restore it.")
    if not isinstance(found, dict) or "format_version" not in found:
        raise damaged
    check_format(found["format_version"], FORMAT_VERSION, folder / SCAN)
    if not migrations.can_be_built_on(found):
        raise SigmaError(
            f"The scan in {folder} is a cut and count, or of an earlier release, and has not stored what `{command}` "
            "needs. Run `scan` again."
        )
    if not found.keys() >= _NEEDED:
        raise damaged
    if run is not None and "run" not in found["provenance"]:
        raise SigmaError(f"The scan in {folder} is of a spectrum alone, and has no run. Leave --run out.")
    if run is not None and (stored := found["provenance"]["run"])["identity"] != run.identity:
        raise SigmaError(
            f"The scan in {folder} belongs to another fit, which was in {stored['path']}. Give that as --run, or "
            f"scan {run.path} first."
        )
    if "guided" in found and command in ("limit", "export"):
        say(f"`{command}` takes the search without a model of {folder}, and not its guided search.")
    return migrations.scan(found)


def places_of(was: Path, folder: Path) -> list[Path]:
    """Where a scan's input was, and where it would be if it had moved together with the scan's `folder`."""
    return [was, *(home.joinpath(*was.parts[-depth:]) for home in folder.absolute().parents for depth in (1, 2))]


def run_of(
    folder: Path, command: str, summary: dict[str, Any], given: "str | Path | Run | None", data: list[str]
) -> "Run":
    """The scan's run, which is sought unless it is `given`."""
    from sigma_lightning.training.run import Run, as_run, is_run

    if given is None:
        stored = summary["provenance"]["run"]
        was = Path(stored["path"])
        found = (
            place for place in places_of(was, folder) if is_run(place) and Run(place).identity == stored["identity"]
        )
        if (given := next(found, None)) is None:
            raise SigmaError(f"The run of the scan in {folder} is no longer in {was}. Point to it with --run.")
    run = given if isinstance(given, Run) and not data else Run(given.path if isinstance(given, Run) else given, data)
    read_scan(folder, command, run)
    return as_run(run)
