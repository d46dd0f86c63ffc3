"""The product beside the plain baseline, on one thread.

python benchmarks/speed.py --data FILE --out results/speed
"""

import argparse
import copy
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import baseline
import lightning
import numpy as np
import torch
from threadpoolctl import threadpool_limits

import sigma_lightning as sl
from sigma_lightning.data.batches import TrainingBatches
from sigma_lightning.data.module import EventData
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.flow.preprocessing import PreprocessingConfig
from sigma_lightning.flow.solvers import Solver
from sigma_lightning.progress import silence
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.trees import Classifier, held_out_scores
from sigma_lightning.templates.anchors import Sampling, Stencil
from sigma_lightning.templates.drawing import draw
from sigma_lightning.workflows.searches.evaluation import in_window
from sigma_lightning.workflows.settings import complete_config

WINDOW = sl.Window(3.3, 3.7)
TUNED_SAMPLER, TUNED_LIKELIHOOD = Solver("midpoint", 8), Solver("rk4", 5)
MEMORY = """
import sys, torch, sigma_lightning as sl
torch.set_num_threads(1)
template = sl.Interpolator(sys.argv[1]).template((3.3, 3.7), n_samples=int(sys.argv[2]))
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(int(peak) / 1024, (template.mass.nbytes + template.features.nbytes) / 2**20)
"""


def timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    """The result and the processor seconds, which other work on the machine disturbs least."""
    start = time.process_time()
    return function(*args, **kwargs), time.process_time() - start


def row(what: str, product: str, against: str, ratio: str) -> None:
    print(f"| {what} | {product} | {against} | {ratio} |", flush=True)


def matmul_rate() -> float:
    a = torch.randn(1024, 1024)
    return max(10 * 2 * 1024**3 / timed(lambda: [a @ a for _ in range(10)])[1] for _ in range(3))


def flops(network: NetworkConfig, solver: Solver, features: int) -> float:
    """Matrix operations that an event needs: the trunk's layers, at each evaluation of the midpoint rule."""
    return 2 * solver.steps * 2 * (2 * network.blocks * network.width**2 + 2 * features * network.width)


def paper_weights(data: EventData, epochs: int, rate: float) -> tuple[float, float]:
    """Train the baseline briefly, and compare on its weights. Returns its seconds an epoch and its events a second."""
    settings, (x, mass) = complete_config(["paper"])["model"], data.splits["train"]
    model = FlowMatching(NetworkConfig(**settings["network"]), PreprocessingConfig(**settings["preprocessing"]))
    model.build(data.names)
    model.preprocessing.fit(x, mass)
    plain = baseline.Baseline(x.shape[1])
    optimizer, (z, m, _) = torch.optim.AdamW(plain.parameters(), 3e-4), model.preprocessing(x, mass)
    epoch = np.mean([timed(baseline.train_epoch, plain, optimizer, z, m)[1] for _ in range(epochs)])
    plain.copy_into(model.network)

    z, m, _ = model.preprocessing(*(tensor[:1024] for tensor in data.splits["validation"]))
    slow, slow_time = timed(baseline.log_likelihood, plain, z, m)
    fast, fast_time = timed(model.log_density, z, m, TUNED_LIKELIHOOD)
    gap = abs(float(slow.mean() - fast.mean()))
    row(
        f"NLL of 1,024 events, `paper` weights, {gap:.4f} nat apart",
        f"{fast_time:.1f} s",
        f"{slow_time:.1f} s",
        f"{slow_time / fast_time:.1f}×",
    )

    inside = torch.from_numpy(WINDOW.contains(mass.numpy()))
    x, mass, stencil = x[inside], mass[inside][:40_000], Stencil(WINDOW, "context", Sampling())
    noise, few, scale = torch.randn(len(mass), x.shape[1]), 2048, model.preprocessing.scale
    slow, slow_time = timed(baseline.sample, plain, noise[:few], scale(mass[:few]), scale(torch.tensor(stencil.masses)))
    fast, fast_time = timed(draw, model, mass.numpy(), noise, "context", stencil, TUNED_SAMPLER, None)
    slow_rate, fast_rate = few / slow_time, len(mass) / fast_time
    shift = (model.preprocessing(fast[:few], mass[:few])[0] - slow).square().mean().sqrt()
    row(
        f"Sampling, `paper` weights, {shift:.4f}σ apart",
        f"{fast_rate:,.0f} /s",
        f"{slow_rate:.0f} /s",
        f"{fast_rate / slow_rate:.0f}×",
    )
    adaptive = draw(model, mass.numpy(), noise, "context", stencil, Solver("adaptive", atol=1e-3, rtol=1e-3), None)
    aucs = (f"{metrics.template_auc(sample.numpy(), x[len(mass) :].numpy(), 0, 1):.4f}" for sample in (fast, adaptive))
    row(f"AUC of {len(mass):,} such events, tuned and adaptive at 1e-3", *aucs, "")
    used = fast_rate * flops(model.recipe.network, TUNED_SAMPLER, x.shape[1])
    row(
        "Sampling `paper` against the matmul rate",
        f"{used / 1e9:.0f} GFLOP/s",
        f"{rate / 1e9:.0f} GFLOP/s",
        f"{used / rate:.0%}",
    )
    return float(epoch), slow_rate


class Interleaved(lightning.Callback):
    """After each epoch of a real fit, times as many steps of a bare loop, so that both meet the same machine."""

    seconds: dict[str, list[float]] = {"fit": [], "bare": []}  # noqa: RUF012 (the fit creates the instance)

    def on_train_start(self, trainer: lightning.Trainer, model: FlowMatching) -> None:
        self.model = FlowMatching()
        self.model.names, self.model.live = model.names, copy.deepcopy(model.live)
        self.optimizer, self.mark = model.recipe.optimizer.build(self.model.live), None
        self.batches = TrainingBatches(
            trainer.train_dataloader.tensors, 1024, 100, 0, lambda: (trainer.current_epoch, 0)
        )

    def bare_epoch(self) -> None:
        for z, m in self.batches:
            self.optimizer.zero_grad()
            self.model.loss(z, m, torch.randn_like(z), torch.rand(len(z), 1)).backward()
            self.optimizer.step()

    def on_train_epoch_start(self, trainer: lightning.Trainer, model: FlowMatching) -> None:
        if self.mark is not None:
            self.seconds["fit"].append(time.process_time() - self.mark)
        self.seconds["bare"].append(timed(self.bare_epoch)[1])
        self.mark = time.process_time()


def overhead(path: str, out: Path) -> None:
    trainer = {"max_epochs": 9, "callbacks": [{"class_path": "__main__.Interleaved"}]}
    sl.fit(path, out / "overhead", ["fast", {"trainer": trainer, "schedule": {"start": 9}}], overwrite=True)
    fit, bare = (10 * np.median(Interleaved.seconds[name]) for name in ("fit", "bare"))
    row(
        "A step with Lightning, logging and checkpoints, and bare",
        f"{fit:.1f} ms",
        f"{bare:.1f} ms",
        f"{fit / bare - 1:+.0%}",
    )


def classifiers(run: sl.Run, template: sl.Template, members: int) -> None:
    data, signal = (in_window(events, WINDOW) for events in (run.dataset.events, run.dataset.reserved))
    samples = data.features, template.features
    slow, slow_time = timed(baseline.classify, *samples, signal.features, members)
    fast, fast_time = timed(held_out_scores, *samples, [signal.features], config=Classifier(members), seed=0, threads=1)
    fast_sic, slow_sic = (metrics.sic(scores[-1], scores[0][~data.label]).sic_at_1e_3 for scores in (fast, slow))
    row(
        f"{members} classifiers",
        f"{fast_time:.0f} s, SIC {fast_sic:.1f}",
        f"{slow_time:.0f} s, SIC {slow_sic:.1f}",
        f"{slow_time / fast_time:.1f}×",
    )
    fast, fast_time = timed(held_out_scores, *samples, [signal.features], config=Classifier(6), seed=0, threads=1)
    sic = metrics.sic(fast[-1], fast[0][~data.label]).sic_at_1e_3
    row(
        f"6 classifiers against those {members}",
        f"{fast_time:.0f} s, SIC {sic:.1f}",
        "",
        f"{slow_time / fast_time:.1f}×",
    )


def scaling(run: sl.Run, fit_time: float, out: Path) -> None:
    interpolator, sizes = sl.Interpolator(run), (1_000_000, 100_000)
    large, small = (timed(interpolator.template, WINDOW, n_samples=size)[1] for size in sizes)
    row("Sampling 1,000,000 events, and 100,000", f"{large:.1f} s", f"{small:.1f} s", f"{large / small:.1f}×")
    peaks = [
        subprocess.check_output([sys.executable, "-c", MEMORY, run.path, str(size)], stderr=subprocess.DEVNULL).split()
        for size in sizes
    ]
    row("Their peak memory (of which the template)", *(f"{float(a):.0f} MB ({float(b):.0f})" for a, b in peaks), "")
    tenth = sl.simulate(out / "tenth.h5", len(run.dataset.events) // 10, signal=0)
    small = timed(sl.fit, tenth, out / "tenth", overwrite=True)[1]
    row(
        "The fit, and one to a tenth as many toy events",
        f"{fit_time:.0f} s",
        f"{small:.0f} s",
        f"{fit_time / small:.1f}×",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--epochs", type=int, default=1, help="Epochs that the baseline is trained for.")
    parser.add_argument("--members", type=int, default=20)
    args = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    print("| Measurement | Product | Against | Ratio |\n|---|---|---|---|")
    rate = matmul_rate()
    epoch, slow_rate = paper_weights(EventData(args.data, n_signal=1000, seed=1), args.epochs, rate)
    run, fit_time = timed(sl.fit, args.data, args.out / "run", ["fast", {"data": {"n_signal": 1000}}], overwrite=True)
    row(
        "The whole `fast` fit, and one baseline epoch",
        f"{fit_time:.0f} s",
        f"{epoch:.0f} s",
        f"{fit_time / epoch:.1f} epochs",
    )
    interpolator = sl.Interpolator(run)
    interpolator.template(WINDOW, n_samples=10)
    template, seconds = timed(interpolator.template, WINDOW)
    fast_rate = len(template) / seconds
    row(
        "Sampling, `fast` and the baseline",
        f"{fast_rate:,.0f} /s",
        f"{slow_rate:.0f} /s",
        f"{fast_rate / slow_rate:.0f}×",
    )
    used = fast_rate * flops(NetworkConfig(), Solver(), template.features.shape[1])
    row(
        "Sampling `fast` against the matmul rate",
        f"{used / 1e9:.0f} GFLOP/s",
        f"{rate / 1e9:.0f} GFLOP/s",
        f"{used / rate:.0%}",
    )
    classifiers(run, template, args.members)
    overhead(args.data, args.out)
    scaling(run, fit_time, args.out)


if __name__ == "__main__":
    with threadpool_limits(1), silence():
        main()
