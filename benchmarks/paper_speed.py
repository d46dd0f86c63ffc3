"""The paper's network in the product and in the plain baseline, on one thread.

python benchmarks/paper_speed.py --data FILE
"""

import argparse
from functools import partial

import baseline
import torch
from threadpoolctl import threadpool_limits
from timing import flops, matmul_rate, row, timed

import sigma_lightning as sl
from sigma_lightning.data.module import EventData
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.flow.preprocessing import PreprocessingConfig
from sigma_lightning.flow.solvers import Solver, sample
from sigma_lightning.progress import silence
from sigma_lightning.scoring import metrics
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.drawing import draw
from sigma_lightning.templates.sampling import Sampling
from sigma_lightning.workflows.settings import complete_config

WINDOW = sl.Window(3.3, 3.7)
TUNED_SAMPLER, TUNED_LIKELIHOOD = Solver("midpoint", 8), Solver("rk4", 5)


def paper_weights(data: EventData, rate: float) -> None:
    """Train the baseline for an epoch, and compare on its weights."""
    settings, (x, mass) = complete_config(["paper"])["model"], data.splits["train"]
    model = FlowMatching(NetworkConfig(**settings["network"]), PreprocessingConfig(**settings["preprocessing"]))
    model.build(data.names)
    model.preprocessing.fit(x, mass)
    plain = baseline.trained(*model.preprocessing(x, mass)[:2])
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
    x, mass, stencil = (
        x[inside],
        mass[inside][: min(40_000, int(inside.sum()) // 2)],
        Stencil(WINDOW, "context", Sampling()),
    )
    noise, few, scale = torch.randn(len(mass), x.shape[1]), 2048, model.preprocessing.scale
    slow, slow_time = timed(baseline.sample, plain, noise[:few], scale(mass[:few]), scale(torch.tensor(stencil.masses)))
    fast, fast_time = timed(
        draw, model, mass.numpy(), noise, "context", stencil, partial(sample, solver=TUNED_SAMPLER), None
    )
    slow_rate, fast_rate = few / slow_time, len(mass) / fast_time
    shift = (model.preprocessing(fast[:few], mass[:few])[0] - slow).square().mean().sqrt()
    row(
        f"Sampling, `paper` weights, {shift:.4f}σ apart",
        f"{fast_rate:,.0f} /s",
        f"{slow_rate:.0f} /s",
        f"{fast_rate / slow_rate:.0f}×",
    )
    loose = partial(sample, solver=Solver("adaptive", atol=1e-3, rtol=1e-3))
    adaptive = draw(model, mass.numpy(), noise, "context", stencil, loose, None)
    aucs = (f"{metrics.template_auc(drawn.numpy(), x[len(mass) :].numpy(), 0, 1):.4f}" for drawn in (fast, adaptive))
    row(f"AUC of {len(mass):,} such events, tuned and adaptive at 1e-3", *aucs, "")
    used = fast_rate * TUNED_SAMPLER.evaluations * flops(model.recipe.network, x.shape[1])
    row(
        "Sampling `paper` against the matmul rate",
        f"{used / 1e9:.0f} GFLOP/s",
        f"{rate / 1e9:.0f} GFLOP/s",
        f"{used / rate:.0%}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    args = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    print("| Measurement | Product | Against | Ratio |\n|---|---|---|---|")
    paper_weights(EventData(args.data, n_signal=1000, seed=1), matmul_rate())


if __name__ == "__main__":
    with threadpool_limits(1), silence():
        main()
