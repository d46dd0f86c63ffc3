"""The significance on toy data sets without a signal, each with its own fit and a scan at the default settings.

The scans write no scores and no report, on which no significance depends.

python benchmarks/calibration.py --out results/calibration
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pairs import COLUMNS, write_pairs
from scipy import stats
from seeded import parser_of, run_cases
from useless import fit_behind, useless_columns

import sigma_lightning as sl
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.searches.evaluation import classifier_of
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.hunting import judged
from sigma_lightning.workflows.searches.run_files import ScanOptions
from sigma_lightning.workflows.searches.run_scan import classify
from sigma_lightning.workflows.searches.scan_plan import Observed, Plan

PAIRS, DIJETS = ("pairs", 80_000), [("dijets", 100_000)] * 3 + [("dijets", 500_000)] * 2
KEPT = ("local_z", "spectrum_z", "score_z", "failure")
HEADER = "| Z of | Windows | Mean | Width | Above 1 (unit normal) | Above 2 | Above 3 | Largest |\n" + "|---" * 8 + "|"


def quick_scan(folder: Path, run: sl.Run, seed: int, span: list[float] | None = None) -> dict[str, Any]:
    options = ScanOptions(
        span, None, None, seed, False, FitOptions(), "polynomial", classifier_of(run, None), Resources(1)
    )
    plan = Plan.of(run.dataset.events, options.fit.spectrum(run.dataset.events), options)
    observed = Observed.real(plan)
    found = judged(plan, observed, classify(run, folder, plan, options, observed, export=False), options)
    windows = [{name: getattr(verdict, name) for name in KEPT} for verdict in found.verdicts.values()]
    return {"windows": windows, "global_p": found.highest.global_p}


def search(folder: Path, run: Path, kind: str, events: int, seed: int) -> dict[str, Any]:
    data = run.with_suffix(".csv" if kind == "pairs" else ".h5")
    if not data.exists() and kind == "pairs":
        write_pairs(data, events, seed)
    elif not data.exists():
        sl.simulate(data, events, signal=0, seed=seed, labels=False)
    fit_job(run, [str(data)], ["fast", {"data": COLUMNS if kind == "pairs" else {}}], seed)
    return quick_scan(folder, sl.Run(run, str(data)), seed)


def wide_search(folder: Path, run: Path, kind: str, events: int, useless: int, seed: int) -> dict[str, Any]:
    """Pairs behind `useless` columns. Those that drift follow the logarithm of the mass, which spans decades."""
    write_pairs(plain := run.with_suffix(".csv"), events, seed)
    pairs = pd.read_csv(plain)
    columns = useless_columns(2.5 + np.log(pairs[COLUMNS["mass"]].to_numpy()) / 3, useless, seed)
    return quick_scan(folder, fit_behind(columns, run, pairs, seed, **COLUMNS), seed)


def describe(name: str, values: list[float | None]) -> str:
    z = np.array([value for value in values if value is not None])
    tails = (f"{np.sum(z > cut)} ({len(z) * stats.norm.sf(cut):.1f})" for cut in (1, 2, 3))
    return f"| {name} | {len(z):,} | {z.mean():+.2f} | {z.std():.2f} | {' | '.join(tails)} | {z.max():.2f} |"


def main() -> None:
    parser = parser_of(__doc__, first_seed=31)
    parser.add_argument("--pairs", type=int, default=75, help="data sets of particle pairs, with 135 windows each")
    parser.add_argument("--useless", type=int, help="give the pairs so many useless columns, and leave out the dijets")
    args = parser.parse_args()
    sets = [PAIRS] * args.pairs + ([] if args.useless else DIJETS)
    function, settings = (wide_search, {"useless": args.useless}) if args.useless else (search, {})
    scans = run_cases(args, function, [{"kind": kind, "events": n, **settings} for kind, n in sets])
    windows = [(kind, window) for kind, scan in zip(sets, scans, strict=True) for window in scan["windows"]]
    print(HEADER)
    print(describe("Every window", [window["local_z"] for _, window in windows]))
    for kind in dict.fromkeys(sets):
        print(describe(f"{kind[1]:,} {kind[0]}", [window["local_z"] for of, window in windows if of == kind]))
    for name in ("spectrum", "score"):
        print(describe(f"The {name} alone", [window[f"{name}_z"] for _, window in windows]))
    beyond = sum(window["local_z"] > stats.norm.isf(1e-3) for _, window in windows)
    print(f"\nLocal p below 0.001 in {beyond} windows, where {len(windows) / 1000:.1f} would be right.")
    print(f"\nA check failed in {sum(window['failure'] is not None for _, window in windows)} windows.")
    p = np.array([scan["global_p"] for scan in scans])
    print(f"\nGlobal p below 0.05 in {np.sum(p < 0.05)} of {len(p)} data sets; the smallest is {p.min():.3f}.")


if __name__ == "__main__":
    main()
