"""The significance on background-only toy data sets, each with its own fit and scan.

python benchmarks/calibration.py --out results/calibration
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import sigma_lightning as sl
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.jobs import Job, raise_failures, run_jobs


def search(folder: Path, seed: int, events: int, members: int) -> dict[str, Any]:
    data = folder / "toy.h5"
    if not data.exists():
        sl.simulate(data, events, signal=0, seed=seed, labels=False)
    fit_job(folder / "run", [str(data)], ["fast"], seed)
    return sl.scan(
        folder / "run", folder / "scan", range=(2.9, 4.5), width=0.4, step=0.2, members=members, seed=seed, workers=1
    )


def describe(name: str, z: np.ndarray) -> str:
    tails = (f"{np.sum(z > cut)} ({len(z) * stats.norm.sf(cut):.1f})" for cut in (1, 2, 3))
    return f"| {name} | {len(z)} | {z.mean():+.2f} | {z.std():.2f} | {' | '.join(tails)} | {z.max():.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--first_seed", type=int, default=1)
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--members", type=int, default=50)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.sets)
    settings = [{"seed": seed, "events": args.events, "members": args.members} for seed in seeds]
    jobs = [Job(args.out, f"toy-{options['seed']}", search, options, options) for options in settings]
    raise_failures(run_jobs(jobs, args.workers, None), "The finished data sets are kept.")
    scans = [job.result() for job in jobs]
    windows = [window for scan in scans for window in scan["windows"]]
    points = [point for window in windows for point in window["working_points"]]
    print("| Z of | Tests | Mean | Width | Above 1 (unit normal) | Above 2 | Above 3 | Largest |\n" + "|---" * 8 + "|")
    print(describe("a window", np.array([window["local_z"] for window in windows])))
    for efficiency in sorted({point["efficiency"] for point in points}, reverse=True):
        print(
            describe(f"the cut at {efficiency:g}", np.array([p["z"] for p in points if p["efficiency"] == efficiency]))
        )
    p = np.array([scan["global_p"] for scan in scans])
    print(f"\nGlobal p below 0.05 in {np.sum(p < 0.05)} of {len(p)} data sets; the smallest is {p.min():.3f}.")


if __name__ == "__main__":
    main()
