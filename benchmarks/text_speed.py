"""Reading a CSV file of a million toy dijets, beside the first release. It wants an idle Linux machine.

python benchmarks/text_speed.py
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from timing import RELEASE, ROOT, release_code, row

import sigma_lightning as sl

ROUNDS = 3  # in which the two take turns
READ = """
import importlib, re, sys, time
from sigma_lightning.data.loading import load_events
importlib.import_module(sys.argv[2])
start = time.perf_counter()
events = load_events([sys.argv[1]])
seconds, status = time.perf_counter() - start, open("/proc/self/status").read()
print(seconds, int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) / 1024, events.features.sum(dtype=float))
"""


def read(path: Path, code: Path, imported: str) -> list[float]:
    """Seconds, the process's peak MB, and the sum of the features."""
    options = {"cwd": path.parent, "env": {**os.environ, "PYTHONPATH": str(code)}}
    return [*map(float, subprocess.check_output([sys.executable, "-c", READ, path, imported], **options).split())]


def main() -> None:
    print(f"| Measurement | Product | `{RELEASE}` | Ratio |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        path, old = Path(folder, "events.csv"), release_code(Path(folder, "release"))
        pd.read_hdf(sl.simulate(Path(folder, "events.h5"), 10**6, signal=0)).to_csv(path, index=False)
        alone = np.median([[read(path, code, "sys") for code in (ROOT, old)] for _ in range(ROUNDS)], axis=0)
        in_a_fit = np.array([read(path, code, "sklearn") for code in (ROOT, old)])
    if alone[0, 2] != alone[1, 2]:
        sys.exit("The two releases read other values.")
    row("Time", *(f"{seconds:.2f} s" for seconds in alone[:, 0]), f"{alone[1, 0] / alone[0, 0]:.1f}×")
    for name, found in (("Peak memory", alone), ("The same once scikit-learn is imported, as in `fit`", in_a_fit)):
        row(name, *(f"{peak:.0f} MB" for peak in found[:, 1]), "")


if __name__ == "__main__":
    main()
