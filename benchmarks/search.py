"""The ten-window scan of a fit, timed. The truth labels then say how well the background closes in each window.

python benchmarks/search.py --run RUN --out results/search
"""

import argparse
import time
from pathlib import Path

import numpy as np

import sigma_lightning as sl


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=sl.Run, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--members", type=int)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    start = time.perf_counter()
    found = sl.scan(
        args.run,
        args.out,
        range=(2.9, 4.2),
        width=0.4,
        step=0.1,
        members=args.members,
        workers=args.workers,
    )
    print(f"{found['answer']}\nThe scan took {time.perf_counter() - start:.0f} s.\n")
    events = args.run.dataset.events
    row, low, score = np.loadtxt(args.out / "scores.csv", delimiter=",", quotechar='"', skiprows=1, usecols=(1, 3, 5)).T
    background = np.isin(row, events.row[~events.label])
    print("| Window | Observed | Expected | Local Z | Background passing ÷ expected at 1e-2 |\n" + "|---" * 5 + "|")
    for window in found["windows"]:
        point = next(point for point in window["working_points"] if point["efficiency"] == 1e-2)
        closure = np.mean(score[background & (low == window["low"])] > point["cut"]) / 1e-2
        counts = f"{window['observed']} | {window['expected']:.1f} ± {window['expected_error']:.1f}"
        print(f"| {window['low']} to {window['high']} | {counts} | {window['local_z']:+.1f} | {closure:.2f} |")


if __name__ == "__main__":
    main()
