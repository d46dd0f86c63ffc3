"""Weighted toy dijets without a signal: their templates against unweighted events, and the significance.

python benchmarks/weights.py --out results/weights
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from calibration import HEADER, describe, quick_scan
from seeded import parser_of, run_cases

import sigma_lightning as sl
from sigma_lightning.data.loading import load_events
from sigma_lightning.scoring.metrics import template_auc
from sigma_lightning.workflows.fitting import fit_job

EVENTS, WINDOW = 400_000, sl.Window(3.3, 3.7)
KINDS = "prescaled", "flattened", "scattered"


def weighted(kind: str, events: sl.Events, rng: np.random.Generator) -> pd.DataFrame:
    """Each event is kept with the chance 1 / weight, so the weighted sample is the whole one on average."""
    mass, table = events.mass[:, 0], pd.DataFrame(events.features, columns=list(events.feature_names))
    weights = {
        "prescaled": np.where(mass < 3.5, 3, 1) * np.where(table["tau21_J1"] > table["tau21_J1"].median(), 5, 1),
        "flattened": np.exp(2 * (4.2 - mass)).clip(1) * (1 + table["mJ1"].rank(pct=True)),
        "scattered": 1 + 3 * rng.lognormal(0, 1, len(mass)),
    }[kind]
    return table.assign(mJJ=mass, weight=weights)[rng.random(len(mass)) < 1 / weights]


def search(folder: Path, run: Path, kind: str, seed: int) -> dict[str, Any]:
    whole, fresh = (load_events([sl.simulate(folder / f"{i}.h5", EVENTS, 0, 2 * seed + i)]) for i in range(2))
    weighted(kind, whole, np.random.default_rng(seed)).to_parquet(table := run.with_suffix(".parquet"))
    columns = {"mass": "mJJ", "features": list(whole.feature_names), "weight": "weight"}
    fit_job(run, [str(table)], ["fast", {"data": columns}], seed)
    template, truth = sl.Interpolator(run).template(WINDOW, seed=seed), fresh.features[WINDOW.contains(fresh.mass)]
    return {"auc": template_auc(template.features, truth, seed, 1), **quick_scan(folder, sl.Run(run), seed)}


def main() -> None:
    found = run_cases(parser_of(__doc__).parse_args(), search, [{"kind": kind} for kind in KINDS * 3])
    results = {kind: found[place :: len(KINDS)] for place, kind in enumerate(KINDS)}
    print(HEADER)
    for kind, scans in results.items():
        print(describe(kind, [window["local_z"] for scan in scans for window in scan["windows"]]))
    for kind, scans in results.items():
        failed = sum(window["failure"] is not None for scan in scans for window in scan["windows"])
        figures = [[round(scan[key], 4) for scan in scans] for key in ("auc", "global_p")]
        print(f"\n{kind}: AUC {figures[0]}, global p {figures[1]}, {failed} failed checks")


if __name__ == "__main__":
    main()
