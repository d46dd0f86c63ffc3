"""Reading six of twelve columns of a large file, beside the format's library alone. It wants an idle Linux machine.

python benchmarks/read_speed.py --rows 10000000

Each measurement is a process of its own, and starts after the imports. The library alone gives NumPy arrays.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow
import uproot
from pyarrow import csv, parquet

ROUNDS = 5  # in which the two take turns
NAMES = [f"x{number}" for number in range(12)]
START = f"""
import re, sys, time
import awkward, pandas, pyarrow.compute, pyarrow.csv, pyarrow.dataset, pyarrow.parquet, uproot
from sigma_lightning.data.loading import load_events
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
path, names, before, start = sys.argv[1], {NAMES}[: int(sys.argv[2])], peak(), time.perf_counter()
"""
END = "\nprint(time.perf_counter() - start, peak() - before, last[::1000].astype('f4').sum(dtype=float))"
PRODUCT = "last = load_events([path], mass=names[:1], features=names[1:]).features[:, -1]"
AS_NUMPY = "; *_, last = [column.to_numpy() for column in table.columns]"
ALONE = {
    "root": "last = uproot.open(path)['events'].arrays(names, library='np')[names[-1]]",
    "parquet": "table = pyarrow.parquet.read_table(path, columns=names)" + AS_NUMPY,
    "csv": "table = pyarrow.csv.read_csv(path, None, None, pyarrow.csv.ConvertOptions(include_columns=names))"
    + AS_NUMPY,
}


def write(path: Path, rows: int, cluster: int) -> None:
    rng = np.random.default_rng(0)
    columns = {name: rng.exponential(100, rows).astype("f8" if name == "x0" else "f4") for name in NAMES}
    if path.suffix == ".root":
        with uproot.recreate(path) as file:
            tree = file.mktree("events", {name: column.dtype for name, column in columns.items()})
            for start in range(0, rows, cluster):
                tree.extend({name: column[start : start + cluster] for name, column in columns.items()})
    elif path.suffix == ".parquet":
        parquet.write_table(pyarrow.table(columns), path, row_group_size=cluster)
    else:
        csv.write_csv(pyarrow.table(columns), path)


def measure(code: str, path: Path, columns: int = 6) -> list[float]:
    """Seconds, the MB that the process has grown by, and a checksum."""
    return [
        *map(float, subprocess.check_output([sys.executable, "-c", START + code + END, path, str(columns)]).split())
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    args = parser.parse_args()
    print(
        "| File | Product | Library alone | Ratio | Memory with 2 and 6 columns | Library's with 6 |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for kind, cluster in (("root", 10**5), ("root", args.rows), ("parquet", 2**20), ("csv", 0)):
        with TemporaryDirectory() as folder:
            write(path := Path(folder, f"events.{kind}"), args.rows, cluster)
            turns = [[measure(code, path) for code in (PRODUCT, ALONE[kind])] for _ in range(args.rounds)]
            (ours, theirs), few = np.median(turns, axis=0), measure(PRODUCT, path, 2)
        if not np.isclose(ours[2], theirs[2], rtol=1e-9):
            sys.exit(f"The two read other values from {kind}.")
        name = kind + f", {cluster:,} rows in a cluster" * bool(cluster)
        times = f"{ours[0]:.2f} s | {theirs[0]:.2f} s | {ours[0] / theirs[0]:.2f}"
        print(f"| {name} | {times} | {few[1]:.0f}, {ours[1]:.0f} MB | {theirs[1]:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
