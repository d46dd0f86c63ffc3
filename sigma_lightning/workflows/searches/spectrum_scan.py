"""The scan of a spectrum alone. Nothing here imports PyTorch."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.dataset import Source
from sigma_lightning.data.events import Events
from sigma_lightning.data.sources import as_names
from sigma_lightning.data.spectrum import read_spectrum
from sigma_lightning.dijets.layout import PER_TEV
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.hunt import hunt
from sigma_lightning.inference.verdict import Evidence, Judge
from sigma_lightning.report.hunt import Findings, write_hunt_report
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.searches.blind_scan import blind_scan
from sigma_lightning.workflows.searches.scan_files import SCAN, subject
from sigma_lightning.workflows.searches.scan_plan import Plan, SpectrumOptions
from sigma_lightning.workflows.searches.scan_summary import NO_RUN, summary_of
from sigma_lightning.workflows.searches.window_counts import write_counts

# The options of `EventData` that choose events, with their types and their help.
DATA_OPTIONS: dict[str, tuple[Any, str]] = {
    "path": (list[str], "The data files. With --run, those of the run, if they have moved."),
    "mass": (list[str], "Without a run: the resonant column or formula."),
    "cut": (str, "A condition that events must meet."),
    "weight": (str, "The column or formula with each event's weight."),
    "event": (list[str], "The columns that identify a collision."),
    "features": (list[str], "The columns in which rows of one collision agree. By default, the file's other columns."),
    "key": (str, "The table or tree to read, where a file has several."),
    "encoding": (str, "The text encoding of a CSV file, where it is ambiguous."),
    "decimal": (str, "The decimal mark of a CSV file, where it is ambiguous."),
    "drop_nonfinite": (bool, "Drop rows with NaN or infinite values instead of stopping."),
    "unit": (str, "MeV, GeV or TeV: that of the momenta in an LHCO file."),
    "label": (str, "The column that holds 1 for signal, for n_signal."),
    "signal": (list[str], "The label's values that mean signal, if that is not 1."),
    "n_signal": (int, "Keep the labelled background and inject this many labelled signal events."),
    "seed": (int, "Seed of that injection. By default 1, as in a fit."),
}


def _texts(given: Any) -> list[str]:
    return [
        os.fspath(each) if isinstance(each, os.PathLike) else str(each) for each in np.ravel(np.array(given, object))
    ]


def read(data: Mapping[str, Any]) -> tuple[Source, Events]:
    given = {name: value for name, value in data.items() if value is not None}
    given["path"] = as_names(data.get("path"))
    for name in given.keys() - DATA_OPTIONS.keys():
        raise SigmaError(f"A scan of a spectrum has no data option {name!r}. It takes {', '.join(DATA_OPTIONS)}.")
    if not given.get("path"):
        raise SigmaError("`scan` needs a --run, or --data.path FILE and --data.mass M for the spectrum alone.")
    if given.get("unit") not in (None, *PER_TEV) or not 0 <= given.setdefault("seed", 1) < 2**32:
        raise SigmaError(f"--data.unit is one of {', '.join(PER_TEV)}, and --data.seed is from 0 to {2**32 - 1}.")
    given |= {name: _texts(value) for name, value in given.items() if DATA_OPTIONS[name][0] == list[str]}
    given |= {name: str(given[name]).strip() or None for name in given.keys() & {"cut", "weight"}}
    events = read_spectrum(source := Source(**given).located())
    if len(events.mass_names) > 1:
        raise SigmaError("The spectrum alone is searched in one mass. For two, use `fit` and then `scan --run`.")
    return source, events


def _write(out: Path, summary: dict[str, Any]) -> None:
    remove_result(out, "scan")
    write_json(out / SCAN, summary)


def _search(source: Source, plan: Plan, options: SpectrumOptions, out: Path) -> dict[str, Any]:
    record = subject(plan.events, source.files, options.seed, options.blind) | {"method": None, "classifier": None}
    record["provenance"] = provenance(None, options.arguments() | {"data": asdict(source)}, source.files)
    if options.blind:
        return blind_scan(out, plan, options, record, None, partial(_write, out))
    evidence = [Evidence(region, plan.axis.counts(region)) for region in plan.regions.values()]
    found = hunt(Judge(plan.found), evidence, options.step or 0.0)
    findings = Findings(found, dict.fromkeys(plan.regions, NO_RUN), plan.skipped, (), False)
    profiles: list[list[Any]] = [[] for _ in found.peaks]
    _write(out, summary := summary_of(plan, findings, options.fit, profiles, {}) | record)
    write_counts(out, found)
    write_hunt_report(out / "report.html", findings, profiles, {}, plan.events, source.files)
    return summary


def prepare(source: Source, events: Events, options: SpectrumOptions) -> Callable[[Path], dict[str, Any]]:
    """Check all that needs no work, and return what does the scan in a folder."""
    spectrum = options.fit.spectrum(events)
    return lambda out: _search(source, Plan.of(events, spectrum, options), options, out)
