"""What `inject` finds after a warm refit and after a fresh one. Finished jobs are not run again.

python benchmarks/refits.py --data PYTHIA.h5 --out results/refits
"""

import argparse
from pathlib import Path

import sigma_lightning as sl
from sigma_lightning.workflows.fitting import fit_job


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="Labelled dijets. Their own signal is added.")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--size", type=int, default=1000)
    parser.add_argument("--window", type=float, nargs=2, default=[3.3, 3.7])
    parser.add_argument("--seeds", type=int, nargs="+", default=[12, 13, 14])
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    print("| Seed | Refit | Learned by the flow | Left in the template | Local Z |\n" + "|---" * 5 + "|")
    for seed in args.seeds:
        folder = args.out.absolute() / str(seed)
        fit_job(folder / "run", [str(args.data.absolute())], ["fast", {"data": {"n_signal": 0}}], seed)
        run = sl.Run(folder / "run")
        options = {"sizes": [args.size], "signal": str(args.data), "seed": seed, "workers": args.workers}
        for refit in ("fresh", "warm"):
            found = sl.inject(
                run, args.window, folder / "inject", methods=["none", "polynomial"], refit=refit, **options
            )
            rows = [row for row in found["rows"] if row["size"]]
            shares = " | ".join(f"{row['in_template']:.2f} ± {row['in_template_error']:.2f}" for row in rows)
            print(f"| {seed} | {refit} | {shares} | {rows[1]['local_z']:.1f} |", flush=True)


if __name__ == "__main__":
    main()
