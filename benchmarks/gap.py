"""How far templates are from independent background, and what other fits would change.

python benchmarks/gap.py --data PYTHIA.h5 --extra EXTRA.h5 --out results/gap
python benchmarks/gap.py --data PYTHIA.h5 --extra EXTRA.h5 --out results/gap --sizes 0 --measure closure
python benchmarks/gap.py --data PYTHIA.h5 --extra EXTRA.h5 --out results/gap --fits default diffusion --measure nll auc

With `--measure` and no name, the fits are only made. Finished ones are kept.
"""

import argparse
import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

import sigma_lightning as sl
from sigma_lightning.data.dataset import Dataset, fingerprint
from sigma_lightning.data.loading import load_events
from sigma_lightning.flow.solvers import Solver
from sigma_lightning.inference.layout import window_at
from sigma_lightning.scoring.metrics import template_auc
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.evaluation import classifier_of, compare, in_window

WINDOW = sl.Window(3.3, 3.7)
TEN_WINDOWS = [window_at(2.9 + i / 10, 0.4) for i in range(10)]
STEPS = 3000  # of the default fit to a million events
CLOSURES = {
    "closure": "Closure",
    "closure-independent": "Closure on independent background",
    "closure-perfect": "Closure of a perfect template",
}
NLL_EVENTS, SPLITS = 40_000, 3
SIGNAL_BOX = {"mJ1": (0.08, 0.13), "delta_m": (0.35, 0.45), "tau21_J1": (0, 0.45), "tau21_J2": (0, 0.3)}


class Diffusion(sl.ProbabilityPath):
    """The variance-preserving path of Song et al. (arXiv:2011.13456), with β from 0.1 to 20, from t = 0.001 on."""

    def __call__(self, data: torch.Tensor, noise: torch.Tensor, t: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        s = 1e-3 + (1 - 1e-3) * t
        kept, rate = torch.exp(-0.05 * s - 4.975 * s**2), -(1 - 1e-3) * (0.05 + 9.95 * s)
        spread = (1 - kept**2).sqrt()
        return kept * data + spread * noise, rate * kept * (data - kept / spread * noise)


class OwnTargets(sl.FlowMatching):
    """Pairs of opposite noise, but no neighbours."""

    def _find_neighbours(self) -> None:
        return None


class Unpaired(sl.FlowMatching):
    """Independent noise at uniform times, and no neighbours, as in a small fit."""

    def _is_paired(self) -> bool:
        return False


def ensemble(flows: int, steps: int) -> dict[str, Any]:
    model = {"class_path": "sigma_lightning.FlowEnsemble", "init_args": {"flows": flows}}
    return {"model": model, "trainer": {"max_steps": steps}}


EXACT = {"sampling": {"solver": {"method": "rk4", "steps": 8}, "shortcut": False}}
EQUAL_TIME = {"trainer": {"max_steps": STEPS + STEPS // 10}}  # the neighbours take a tenth of a step
FITS: dict[str, list[dict[str, Any]]] = {
    "default": [],
    "no-neighbours": [{"model": {"class_path": "gap.OwnTargets"}}, EQUAL_TIME],
    "unpaired": [{"model": {"class_path": "gap.Unpaired"}}, EQUAL_TIME],
    "diffusion": [{"model": {"path": {"class_path": "gap.Diffusion"}}}, EXACT, EQUAL_TIME],
    "two-short-flows": [ensemble(2, STEPS // 2)],
    "three-times-longer": [{"trainer": {"max_steps": 3 * STEPS}}],
    "without-the-window": [{"data": {"exclude": WINDOW.edges}}],
}
SAMPLINGS = {"parabola": {"degree": 2}, "exact-parabola": {**EXACT["sampling"], "degree": 2}}


def signal_like(features: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    columns = [(features[:, names.index(name)], *ends) for name, ends in SIGNAL_BOX.items()]
    return np.all([(low < column) & (column < high) for column, low, high in columns], axis=0)


def signal_left(data: sl.Events, template: np.ndarray) -> float:
    """The template's surplus over the true background in `SIGNAL_BOX`, as a share of the signal there."""
    own, true = signal_like(data.features, data.feature_names), ~data.label
    surplus = signal_like(template, data.feature_names).mean() * true.sum() - own[true].sum()
    return float(surplus / own[~true].sum())


def measure(folder: Path, fit: Path, extra: Path, what: str, seed: int, sampling: dict | None) -> dict[str, Any]:
    run = sl.Run(fit)
    interpolator, config = sl.Interpolator(run, sampling=sampling), classifier_of(run, None)

    def template(window: sl.Window = WINDOW) -> np.ndarray:
        return interpolator.template(window, seed=seed).features

    def truth(features: np.ndarray, window: sl.Window = WINDOW, data: Dataset | None = None) -> Any:
        return compare(data or run.dataset, window, features, config, seed, 1).truth

    def perfect(window: sl.Window) -> Dataset:
        """The window's events with features from the flow, so that its template is right by construction."""
        events = in_window(run.dataset.events, window)
        drawn = interpolator.template(window, n_samples=len(events), seed=seed + 1000)
        return Dataset(replace(events, mass=drawn.mass, features=drawn.features))

    if what in CLOSURES:
        given = Dataset(load_events([extra])) if what == "closure-independent" else run.dataset
        data = ((window, perfect(window) if what == "closure-perfect" else given) for window in TEN_WINDOWS)
        return {f"{CLOSURES[what]} in {window}": truth(template(window), window, own).closure for window, own in data}
    if what == "left":
        return {"Signal left in the template": signal_left(in_window(run.dataset.events, WINDOW), template())}
    independent = in_window(load_events([extra]), WINDOW)
    if what == "nll":
        model = sl.FlowMatching.load_from_checkpoint(run.checkpoints[0], likelihood=vars(Solver("rk4", 8)))
        some = independent[:NLL_EVENTS]
        return {"NLL": -float(model.log_prob(some.features, some.mass).double().mean())}
    if what == "auc":
        drawn = template()
        return {"AUC": float(np.mean([template_auc(drawn, independent.features, i, 1) for i in range(SPLITS)]))}
    if what == "equal":
        return {"SIC with a template of the extra's size": truth(template()[: len(independent)]).sic.sic_at_1e_3}
    both = {"SIC at 1e-3": template(), "The same with true background": independent.features}
    return {name: truth(features).sic.sic_at_1e_3 for name, features in both.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--extra", type=Path, required=True, help="background that is independent of the data")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--fits", nargs="+", choices=list(FITS), default=["default"])
    parser.add_argument("--sampling", choices=list(SAMPLINGS), help="other templates from the same fits")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 500])
    parser.add_argument("--seeds", type=int, nargs="+", default=[51, 52, 53])
    parser.add_argument(
        "--measure",
        nargs="*",
        choices=["nll", "auc", "sic", "equal", "left", *CLOSURES],
        default=["auc", "sic", "equal"],
    )
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    data, fits, jobs = str(args.data.absolute()), [], {}
    for name, size, seed in itertools.product(args.fits, args.sizes, args.seeds):
        settings = {"data": [data], "config": ["fast", *FITS[name], {"data": {"n_signal": size}}], "seed": seed}
        fits.append(fit := Job(args.out, f"{name}-{size}-{seed}", fit_job, settings, settings))
        for what in args.measure:
            extra = None if what in ("closure", "closure-perfect", "left") else fingerprint(args.extra)
            arguments = {"fit": fit.folder, "extra": args.extra.absolute(), "what": what, "seed": seed}
            arguments["sampling"] = SAMPLINGS.get(args.sampling)
            title = "-".join(filter(None, [what, args.sampling, fit.name]))
            jobs[name, size, what, seed] = Job(args.out, title, measure, extra, arguments, [fit])
    raise_failures(run_jobs([*fits, *jobs.values()], Resources(args.workers)), "The finished ones are kept.")
    print(f"| Fit | Injected | Measure | Mean | Seeds {', '.join(map(str, args.seeds))} |\n|---|---|---|---|---|")
    for name, size, what in itertools.product(args.fits, args.sizes, args.measure):
        results = [jobs[name, size, what, seed].result() for seed in args.seeds]
        for key in results[0]:
            values, spec = [result[key] for result in results], ".4f" if what in ("nll", "auc") else ".2f"
            print(
                f"| {name} | {size} | {key} | {np.mean(values):{spec}} | {', '.join(format(v, spec) for v in values)} |"
            )


if __name__ == "__main__":
    main()
