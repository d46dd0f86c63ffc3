"""What the default search finds: injected signals in a labelled dijet sample, each with its own fit.

python benchmarks/sensitivity.py --data PYTHIA.h5 --out results/sensitivity
python benchmarks/sensitivity.py --data PYTHIA.h5 --signal F --sizes 2500 --seeds 11 --measure fit sic --out OUT

Only the default window nearest to the signal is scanned. The search sees no labels; the SIC needs them.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import sigma_lightning as sl
from sigma_lightning.data.loading import load_events
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.layout import lay_windows
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.artificial import file_signal, write_signal

HALF_WINDOW = 0.2  # TeV, for the SIC


def moved(signal: np.ndarray, data: str, mass: float, seed: int) -> np.ndarray:
    """The signal with its peak at this mass. The trigger ties ΔR to the mass, so that is the background's there."""
    events = load_events([data])
    background, column = events[~events.label], events.feature_names.index("delta_R")
    signal[:, 0] *= mass / np.median(signal[:, 0])
    order = np.argsort(background.mass[:, 0])
    nearest = background.mass[order, 0].searchsorted(signal[:, 0]) + np.random.default_rng(seed).integers(50)
    signal[:, 1 + column] = background.features[order[nearest.clip(0, len(order) - 1)], column]
    return signal


def fitted(folder: Path, data: str, signal: str | None, size: int, seed: int, moved_to: float | None = None) -> sl.Run:
    settings: dict[str, Any] = {"n_signal": size}
    if signal or moved_to:
        events, added = load_events([signal or data]), folder.with_suffix(".h5")
        if not added.exists():
            own = file_signal(events, size, seed)
            own = moved(own, data, moved_to, seed) if moved_to else own
            write_signal(added, own, events.mass_names + events.feature_names)
        settings = {"n_signal": 0, "added": str(added)}
    fit_job(folder, [data], ["fast", {"data": settings}], seed)
    return sl.Run(folder)


def search(folder: Path, run: Path, mass: float, measures: list[str], **source: Any) -> dict[str, Any]:
    opened, seed, found = fitted(run, **source), source["seed"], {}
    window = round(mass - HALF_WINDOW, 6), round(mass + HALF_WINDOW, 6)
    if "fit" in measures:
        windows = lay_windows(
            Axis.of(Spectrum.of(opened.dataset.events.mass), opened.dataset.events.mass), [], None, None
        )
        nearest = min(windows, key=lambda window: abs(sum(window.edges) / 2 - mass))
        (verdict,) = sl.scan(opened, folder / "fit", range=nearest.edges, seed=seed, workers=1)["windows"]
        found.update({"Local Z": verdict["local_z"], "Spectrum alone": verdict["spectrum_z"]})
    if "sic" in measures:
        template = sl.Interpolator(opened).template(window, seed=seed)
        metrics = sl.evaluate(opened, template, folder / "evaluation", seed=seed, workers=1)
        found.update({"SIC at 1e-3": metrics["sic_at_1e-3"], "AUC": metrics["auc"]})
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--signal", type=Path, help="a file of another signal, in place of the sample's own")
    parser.add_argument("--mass", type=float, default=3.5, help="where the signal peaks")
    parser.add_argument("--move", action="store_true", help="scale the signal's masses, so that it peaks there")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 500])
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13, 14, 15])
    parser.add_argument("--measure", nargs="+", choices=["fit", "sic"], default=["fit"])
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    name = "signal" if args.signal is None else args.signal.name.partition(".")[0]
    jobs = {}
    for size in args.sizes:
        for seed in args.seeds:
            signal = args.signal and str(args.signal.absolute())
            settings = {"data": str(args.data.absolute()), "signal": signal, "size": size, "seed": seed}
            settings.update(mass=args.mass, measures=args.measure, moved_to=args.mass if args.move else None)
            run = args.out.absolute() / f"{name}-{size}-{seed}"
            jobs[size, seed] = Job(args.out, run.name, search, settings, {"run": run, **settings})
    raise_failures(run_jobs(list(jobs.values()), Resources(args.workers)), "The finished searches are kept.")
    print(f"| Injected | Measure | Median | Seeds {', '.join(map(str, args.seeds))} |\n|---|---|---|---|")
    for size in args.sizes:
        results = [jobs[size, seed].result() for seed in args.seeds]
        for measure in results[0]:
            values, spec = [result[measure] for result in results], ".4f" if measure == "AUC" else ".1f"
            print(f"| {size} | {measure} | {np.median(values):{spec}} | {', '.join(format(v, spec) for v in values)} |")


if __name__ == "__main__":
    main()
