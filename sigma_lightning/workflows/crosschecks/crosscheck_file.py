"""A crosscheck's findings, as the keys of `crosscheck.json`. In two masses, each mass and width is a pair."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from sigma_lightning.inference.crosschecks.findings import Findings
from sigma_lightning.inference.crosschecks.outcomes import Check, joined
from sigma_lightning.inference.crosschecks.spurious import Spurious
from sigma_lightning.report.crosscheck_verdicts import answer
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.result_keys import paired

CROSSCHECK, FORMAT_VERSION = "crosscheck.json", 1


def _with_pairs(record: dict[str, Any]) -> dict[str, Any]:
    return record | {key: paired(record[key]) for key in ("mass", "width")}


def _points(found: Findings, rows: np.ndarray, **columns: np.ndarray | None) -> list[dict[str, Any]]:
    """Some of the checked peaks, each with its statistical `error` and these further `columns`."""
    grid = found.grid
    table = {"mass": grid.mass[rows], "width": grid.width[rows], "error": grid.yields.errors[rows], **columns}
    lists = {key: values.tolist() for key, values in table.items() if values is not None}
    return [_with_pairs(dict(zip(lists, row, strict=True))) for row in zip(*lists.values(), strict=True)]


def _truth(found: Findings, name: str, own: Spurious) -> dict[str, Any]:
    curve = _points(found, own.rows.astype(int), events=own.events, uncertainty=own.uncertainty, allowed=own.allowed)
    return {"name": name, "verdict": own.verdict, "reason": own.reason, "excused": own.excused, "curve": curve}


def summary_of(found: Findings, checks: Sequence[Check]) -> dict[str, Any]:
    to_take = np.empty(0) if (own := found.to_take) is None else own
    rows = np.flatnonzero(np.isfinite(to_take))
    tests = len(found.injections)
    return {
        "format_version": FORMAT_VERSION,
        "answer": answer(found, checks),
        "verdict": joined(check.verdict for check in checks),
        "blind": found.blind,
        "checks": to_record(list(checks)),
        "spurious_signal": {
            "toys": found.toys,
            "curve": _points(found, rows, events=to_take[rows]),
            "functions": [_truth(found, *pair) for pair in found.functions.items()],
            "control": found.control and _truth(found, "control", found.control),
        },
        "injections": [
            _with_pairs(to_record(each))
            | {"allowed": each.allowed(tests), "verdict": "pass" if each.passes(tests) else "fail"}
            for each in found.injections
            if each
        ],
        "peaks": [_with_pairs(to_record(asdict(peak))) for peak in found.peaks],
    }
