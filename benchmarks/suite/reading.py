"""Reading six of twelve columns of a large file, beside the format's library alone. This wants an idle Linux machine.

Each measurement is a process of its own, and starts after the imports.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work

ROWS, ROUNDS = 10**7, range(1, 6)
NAMES = [f"x{number}" for number in range(12)]
START = f"""
import re, sys, time
import awkward, pandas, pyarrow.compute, pyarrow.csv, pyarrow.dataset, pyarrow.parquet, uproot
from sigma_lightning import EventData
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
path, names, before, start = sys.argv[1], {NAMES[:6]}, peak(), time.perf_counter()
"""
END = "\nprint(time.perf_counter() - start, peak() - before, last[::1000].astype('f4').sum(dtype=float))"
PRODUCT = "last = EventData(path, names[0], names[1:]).read([path]).features[:, -1]"
AS_NUMPY = "; *_, last = [column.to_numpy() for column in table.columns]"
LIBRARY = {
    "root": "last = uproot.open(path)['events'].arrays(names, library='np')[names[-1]]",
    "parquet": "table = pyarrow.parquet.read_table(path, columns=names)" + AS_NUMPY,
    "csv": "table = pyarrow.csv.read_csv(path, None, None, pyarrow.csv.ConvertOptions(include_columns=names))"
    + AS_NUMPY,
}


def _write(path: Path, rows: int, cluster: int) -> None:
    import pyarrow.csv
    import pyarrow.parquet
    import uproot

    rng = np.random.default_rng(0)
    columns = {name: rng.exponential(100, rows).astype("f8" if name == "x0" else "f4") for name in NAMES}
    if path.suffix == ".root":
        with uproot.recreate(path) as file:
            tree = file.mktree("events", {name: column.dtype for name, column in columns.items()})
            for start in range(0, rows, cluster):
                tree.extend({name: column[start : start + cluster] for name, column in columns.items()})
    elif path.suffix == ".parquet":
        pyarrow.parquet.write_table(pyarrow.table(columns), path, row_group_size=cluster)
    else:
        pyarrow.csv.write_csv(pyarrow.table(columns), path)


def _read(code: str, path: Path) -> list[float]:
    """The seconds, the MB that the process has grown by, and a checksum."""
    return [*map(float, subprocess.check_output([sys.executable, "-c", START + code + END, path]).split())]


def measure(work: Work, seed: int, kind: str, rows: int, cluster: int) -> Measured:
    """Every seed is another round on the same file."""
    path = work.shared(f"events.{kind}", [kind, rows, cluster], lambda path: _write(path, rows, cluster))
    ours, theirs = _read(PRODUCT, path), _read(LIBRARY[kind], path)
    if not np.isclose(ours[2], theirs[2], rtol=1e-9):
        raise ValueError(f"The package and the library read other values from {path}.")
    return {"seconds": ours[0], "library_seconds": theirs[0], "memory": ours[1], "library_memory": theirs[1]}


BENCHMARK = Benchmark(
    "reading",
    measure,
    "File",
    [
        Column("Seconds", "seconds", least_error=0.1),
        Column("Library alone", "library_seconds", least_error=0.1),
        Column("Memory (MB)", "memory", style=",.0f", least_error=20),
        Column("Library alone (MB)", "library_memory", style=",.0f", least_error=20),
    ],
    full=[
        Case("ROOT, small clusters", ROUNDS, kind="root", rows=ROWS, cluster=10**5),
        Case("ROOT, one cluster", ROUNDS, kind="root", rows=ROWS, cluster=ROWS),
        Case("Parquet", ROUNDS, kind="parquet", rows=ROWS, cluster=2**20),
        Case("CSV", ROUNDS, kind="csv", rows=ROWS, cluster=ROWS),
    ],
)
