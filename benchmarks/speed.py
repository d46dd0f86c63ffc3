"""The speed of a whole search and of its parts, each beside its baseline. It wants an idle machine and a git checkout.

python benchmarks/speed.py --data PYTHIA.h5 --out results/speed

A part that has finished is not measured again. Delete the folder for new figures.
"""

import argparse
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import baseline
import numpy as np
import torch
from distributed import LocalCluster
from sigma_lightning.workflows.searches.artificial import file_signal, write_signal
from threadpoolctl import threadpool_limits
from timing import RELEASE, ROOT, flops, matmul_rate, release_code, row, timed, watched

import sigma_lightning as sl
from sigma_lightning import native
from sigma_lightning.files import read_json, write_json
from sigma_lightning.flow.preprocessing import Preprocessing, PreprocessingConfig
from sigma_lightning.progress import silence
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.sampling import Sampling, stored_sampling
from sigma_lightning.workflows.fitting import refit_job

WINDOW = sl.Window(3.3, 3.7)
TEN_WINDOWS = {"range": (2.9, 4.2), "width": 0.4, "step": 0.1}
ROUNDS = 7  # in which a part and the matmul rate take turns, since a shared machine's speed drifts
Row = tuple[str, str, str, str]


@dataclass(frozen=True)
class Bench:
    data: Path
    out: Path

    def fresh(self, name: str) -> Path:
        shutil.rmtree(self.out / name, ignore_errors=True)
        (self.out / name).mkdir(parents=True)
        return self.out / name

    def commands(self, name: str, data: Path, code: Path = ROOT, memory: bool = False) -> tuple[float, float, float]:
        """`fit` and a ten-window `scan`, as a user starts them. Returns the seconds of each, and the peak GB."""
        folder, program = self.fresh(name), [sys.executable, "-m", "sigma_lightning"]
        fit = ["fit", "--config=fast", "--data.path", data, "--data.n_signal=1000", "--run=run"]
        scan = ["scan", "--run=run", "--out=scan", "--range", *TEN_WINDOWS["range"]]
        scan += [f"--{option}={TEN_WINDOWS[option]}" for option in ("width", "step")]
        options = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(code)}}
        first, second = (watched([*program, *each], folder / "log", memory, **options) for each in (fit, scan))
        return first[0], second[0], max(first[1], second[1])

    @property
    def run(self) -> sl.Run:
        """That of `search`, or a new one."""
        folder = self.out / "product" / "run"
        if (folder / "manifest.json").exists() and sl.Run(folder).manifest["finished"]:
            return sl.Run(folder)
        return sl.fit(self.data, folder, ["fast", {"data": {"n_signal": 1000}}])


@contextmanager
def one_thread() -> Iterator[None]:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    with threadpool_limits(1):
        yield
    torch.set_num_threads(threads)


def search(bench: Bench) -> Iterator[Row]:
    code = release_code(bench.fresh("release-code"))
    new, old = bench.commands("product", bench.data)[:2], bench.commands("release", bench.data, code)[:2]
    times = (f"{fit:.0f} + {scan:.0f} s" for fit, scan in (new, old))
    yield f"`fit` and a ten-window `scan`, against `{RELEASE}`", *times, f"{sum(old) / sum(new):.1f}×"


def _against_matmul(what: str, work: Callable[[], Any], operations: float) -> tuple[float, Row]:
    """The median seconds of the work, and its row."""
    work()
    seconds, rates = np.array([(timed(work)[1], matmul_rate()) for _ in range(ROUNDS)]).T
    used = operations / seconds
    figures = (f"{np.median(values) / 1e9:.0f} GFLOP/s" for values in (used, rates))
    return float(np.median(seconds)), (f"{what}, against the matmul rate", *figures, f"{np.median(used / rates):.0%}")


def _baseline_rate(run: sl.Run) -> float:
    """Events a second from the paper's recipe written plainly, after one epoch."""
    (x, mass), count = run.datamodule().splits["train"], 2048
    preprocessing = Preprocessing(x.shape[1], 1, PreprocessingConfig("logit", 0, 0.0))
    preprocessing.fit(x, mass)
    torch.manual_seed(0)
    model = baseline.trained(*preprocessing(x, mass)[:2])
    masses = mass[WINDOW.contains(mass.numpy())][:count], torch.tensor(Stencil(WINDOW, "context", Sampling()).masses)
    return count / timed(baseline.sample, model, torch.randn(count, x.shape[1]), *map(preprocessing.scale, masses))[1]


def flow(bench: Bench) -> Iterator[Row]:
    run, steps = bench.run, 40  # so many steps hold one refresh of the preconditioner
    interpolator, model = sl.Interpolator(run), sl.FlowMatching.load_from_checkpoint(run.checkpoints[0])
    batch, optimizer = run.manifest["whole_batch"], model.recipe.optimizer.build(model.live)
    z, m, _ = model.preprocessing(*(tensor[:batch] for tensor in run.datamodule().splits["train"]))
    evaluation = flops(model.recipe.network, z.shape[1])

    def sample() -> sl.Template:
        return interpolator.template(WINDOW)

    def train() -> None:
        for _ in range(steps):
            optimizer.zero_grad()
            model.loss(z, m, torch.randn_like(z), torch.rand(batch, 1)).backward()
            optimizer.step()

    rates, count = {}, len(first := sample())
    evaluations = first.provenance["shortcut_evaluations"] or stored_sampling(run.config).solver.evaluations
    with one_thread():
        for switch, manner in (("off", " without a compiler"), ("on", "")):
            os.environ[native.SWITCH] = switch
            seconds, line = _against_matmul(f"Sampling{manner}", sample, count * evaluations * evaluation)
            rates[switch] = count / seconds
            yield line
            yield _against_matmul(f"A training step{manner}", train, 3 * steps * batch * evaluation)[1]
        fast, slow = rates["on"], _baseline_rate(run)
    yield "Sampling, against the plain baseline", f"{fast:,.0f} /s", f"{slow:.0f} /s", f"{fast / slow:.0f}×"


def solver(bench: Bench) -> Iterator[Row]:
    """Templates from the same noise, against the exact solver's."""
    changes = {}, {"shortcut": False}, {"solver": {"method": "rk4", "steps": 16}, "shortcut": False}
    *ours, exact = (sl.Interpolator(bench.run, sampling=each).template(WINDOW).features for each in changes)
    low, high = np.quantile(exact, [1e-3, 1 - 1e-3], axis=0)
    errors = [np.sqrt(np.mean(((x - exact) / exact.std(0)) ** 2)) for x in ours]
    tails = [np.abs(np.r_[(x < low).mean(0), (x > high).mean(0)] / 1e-3 - 1).max() for x in ours]
    yield "The shortcut's error, against four midpoint steps'", *(f"{error:.4f}σ" for error in errors), ""
    yield "Their largest error in a feature's outermost 0.1%", *(f"{tail:.1%}" for tail in tails), ""


def refit(bench: Bench) -> Iterator[Row]:
    run, folder = bench.run, bench.fresh("refit")
    signal, added = run.dataset.reserved, folder / "added.h5"
    write_signal(added, file_signal(signal, 1000, 0), signal.mass_names + signal.feature_names)
    with one_thread():
        warm, fresh = (
            timed(refit_job, folder / name, run, str(added), warm_in=window)[1]
            for name, window in (("warm", WINDOW), ("fresh", None))
        )
    yield "A warm refit, against a fresh one", f"{warm:.0f} s", f"{fresh:.0f} s", f"{warm / fresh:.2f}"


def scale(bench: Bench) -> Iterator[Row]:
    found = []
    for millions in (10, 1):
        data = bench.out / f"toy-{millions}.h5"
        if not data.exists():
            sl.simulate(data, millions * 10**6, signal=5000)
        fit, scan, peak = bench.commands(f"toy-{millions}", data, memory=True)
        found.append((fit + scan, f"{fit:.0f} + {scan:.0f} s, {peak:.1f} GB"))
    (large, first), (small, second) = found
    yield "Ten million toy events from file to report, against one million", first, second, f"{large / small:.1f}×"


def dask(bench: Bench) -> Iterator[Row]:
    run, seconds = bench.run, {}
    for workers in (2, 1):
        options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=workers, **options) as cluster:
            start = time.perf_counter()
            sl.scan(run.path, bench.fresh(f"dask-{workers}"), scheduler=cluster.scheduler_address, **TEN_WINDOWS)
            seconds[workers] = time.perf_counter() - start
    times = (f"{value:.0f} s" for value in seconds.values())
    yield "The scan on two Dask workers, against one", *times, f"{seconds[1] / seconds[2]:.2f}×"


def demo(bench: Bench) -> Iterator[Row]:
    folder = bench.fresh("demo")
    seconds, _ = watched([sys.executable, "-m", "sigma_lightning", "demo", "--out", folder], folder / "log")
    yield "`make demo`, after the install", f"{seconds:.0f} s", "", ""


def tests(bench: Bench) -> Iterator[Row]:
    seconds, _ = watched(["make", "test"], bench.fresh("tests") / "log", cwd=ROOT)
    yield "`make test`, after the install", f"{seconds:.0f} s", "", ""


PARTS = {part.__name__: part for part in (search, flow, solver, refit, scale, dask, demo, tests)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="Labelled dijets in the LHCO columns.")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--parts", choices=PARTS, nargs="+", default=list(PARTS))
    args = parser.parse_args()
    bench = Bench(args.data.absolute(), args.out.absolute())
    print("| Measurement | Product | Against | Ratio |\n|---|---|---|---|")
    for name in args.parts:
        stored = bench.out / f"{name}.json"
        if not stored.exists():
            write_json(stored, list(PARTS[name](bench)))
        for line in read_json(stored, "Delete it."):
            row(*line)


if __name__ == "__main__":
    with silence():
        main()
