"""The scan of a spectrum alone. Nothing here imports PyTorch."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import shown_columns
from sigma_lightning.data.locations import as_names
from sigma_lightning.data.source import Source
from sigma_lightning.data.spectrum import read_spectrum
from sigma_lightning.dijets.layout import PER_TEV
from sigma_lightning.errors import SigmaError
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.searches.scan_file import subject
from sigma_lightning.workflows.searches.scan_pipeline import PreparedScan
from sigma_lightning.workflows.searches.scan_plan import SpectrumOptions

# The options of `EventData` that choose events, with their types and their help.
DATA_OPTIONS: dict[str, tuple[Any, str]] = {
    "path": (list[str], "The data files. With --run, those of the run, if they have moved."),
    "mass": (list[str], "Without a run: the resonant column or formula, or two."),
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
    return (source := Source(**given).located()), read_spectrum(source)


def prepare(source: Source, events: Events, options: SpectrumOptions) -> PreparedScan:
    """Check all that needs no work, and return what does the scan in a folder."""
    spectrum = options.fit.spectrum(events)
    record = subject(events, source.files, options.seed, options.blind) | {"method": None, "classifier": None}
    record["provenance"] = provenance(None, options.arguments() | {"data": asdict(source)}, source.files)
    return PreparedScan(events, spectrum, options, shown_columns(source, events, options.show), lambda: record)
