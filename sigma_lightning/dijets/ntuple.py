"""Toy dijet events as an analyst's ntuple, with branches like those of CMS's NanoAOD."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.dijets.lhco import COLUMNS
from sigma_lightning.errors import require
from sigma_lightning.tables.writing import write_tree

_RUNS = 4
_WEIGHT_SPREAD = 0.1


def write_ntuple(path: str | Path, chunks: Iterable[np.ndarray], total: int, rng: np.random.Generator) -> Path:
    """Write the tree `Events`, from `total` rows in the LHCO columns, which a label may follow.

    The events are shared equally among four runs, and numbered from 1 within each. Their weights are log-normal with
    a mean of 1 and depend on nothing, much like pile-up weights.
    """
    require("uproot", "root", "Writing a ROOT file")
    events_per_run = -(-total // _RUNS)

    def branches() -> Iterator[dict[str, Any]]:
        written = 0
        for rows in chunks:
            run, event = np.divmod(written + np.arange(len(rows)), events_per_run)
            written += len(rows)
            weight = rng.lognormal(-(_WEIGHT_SPREAD**2) / 2, _WEIGHT_SPREAD, len(rows))
            label = {"label": rows[:, -1].astype(np.int32)} if rows.shape[1] > len(COLUMNS) else {}
            yield {
                "run": (run + 1).astype(np.int32),
                "event": event + 1,
                "Jet": _jets(rows[:, : len(COLUMNS)]),
                "weight": weight.astype(np.float32),
                **label,
            }

    return write_tree(path, "Events", branches())


def _jets(rows: np.ndarray) -> Any:
    """Each event's list of two jets, as an awkward array."""
    awkward = require("awkward", "root", "Writing a ROOT file")
    px, py, pz, mass, tau1, tau2, tau3 = rows.reshape(2 * len(rows), -1).T
    pt = np.hypot(px, py)
    fields = {"pt": pt, "eta": np.arcsinh(pz / pt), "phi": np.arctan2(py, px), "mass": mass}
    fields |= {"tau1": tau1, "tau2": tau2, "tau3": tau3}
    jets = awkward.zip({name: values.astype(np.float32) for name, values in fields.items()})
    return awkward.unflatten(jets, np.full(len(rows), 2))
