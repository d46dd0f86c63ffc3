"""Which results may share a folder."""

from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_json

_WITH_A_REPORT = "scan", "limit"
_BLIND_JOBS = "blind-", "pool-", "toys-", "fit-", "template-", "pseudo-data-", "limits-pseudo-data-"


def _is_blind(path: Path) -> bool:
    stored = read_json(path, "Delete it, or choose another --out.")
    return isinstance(stored, dict) and bool(stored.get("blind"))


def check_folder(out: Path, command: str, blind: bool) -> None:
    """No report replaces another command's, and real counts enter a blind folder only by unblinding its own result."""
    held = [name for name in (*_WITH_A_REPORT, "export") if (out / f"{name}.json").exists()]
    for name in set(held) - {command}:
        if command in _WITH_A_REPORT and name in _WITH_A_REPORT:
            raise SigmaError(f"{out} holds the report of `{name}`, which this would replace. Choose another --out.")
        if command == "export" and not blind and _is_blind(out / f"{name}.json"):
            raise SigmaError(f"{out} holds a blind result, and this scan is not blind. Choose another --out.")
    if blind and not (
        all(_is_blind(out / f"{name}.json") for name in held)
        and all(job.name.startswith(_BLIND_JOBS) for job in out.glob("jobs/*@*"))
    ):
        raise SigmaError(f"{out} holds results on the real events. Choose another --out for a blind {command}.")
