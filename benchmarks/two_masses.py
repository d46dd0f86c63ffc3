"""The default scan in the two jet masses of a labelled dijet sample, with and without its signal.

python benchmarks/two_masses.py --data PYTHIA.h5 --out results/two-masses
"""

from pathlib import Path
from typing import Any

import numpy as np
from seeded import parser_of, run_cases

import sigma_lightning as sl
from sigma_lightning.workflows.fitting import fit_job

COLUMNS = {"mass": ["mJ1", "mJ2 = mJ1 + delta_m"], "features": ["mJJ", "tau21_J1", "tau21_J2", "delta_R"]}


def search(folder: Path, run: Path, seed: int, injected: int, data: str) -> dict[str, Any]:
    fit_job(run, [data], ["fast", {"data": {**COLUMNS, "n_signal": injected}}], seed)
    found = sl.scan(run, run.with_name(f"{run.name}-scan"), seed=seed, workers=1)
    z = np.array([box["local_z"] for box in found["windows"]])
    return {
        "Injected": injected,
        "Seed": seed,
        "Boxes": len(z),
        "Mean Z": f"{z.mean():.2f}",
        "Above 2": int((z > 2).sum()),
        "Largest": f"{z.max():.1f}",
        "Global Z": f"{found['global_z']:.1f}",
        "Peaks": "; ".join("{:.3f}, {:.3f}".format(*peak["mass"]) for peak in found["peaks"]),
    }


def main() -> None:
    parser = parser_of(__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--injected", type=int, nargs="+", default=[1000, 0], help="each is a fit with the next seed")
    args = parser.parse_args()
    rows = run_cases(args, search, [{"injected": size, "data": str(args.data.absolute())} for size in args.injected])
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main()
