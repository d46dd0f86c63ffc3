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
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.layout import lay_windows
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.artificial import file_signal, write_signal
from sigma_lightning.workflows.searches.scan_plan import axis_of

HALF_WINDOW = 0.2  # TeV, for the SIC


def fitted(folder: Path, data: str, signal: str | None, size: int, seed: int) -> sl.Run:
    settings: dict[str, Any] = {"n_signal": size}
    if signal is not None:
        events, added = load_events([signal]), folder.with_suffix(".h5")
        if not added.exists():
            write_signal(added, file_signal(events, size, seed), events.mass_names + events.feature_names)
        settings = {"n_signal": 0, "added": str(added)}
    fit_job(folder, [data], ["fast", {"data": settings}], seed)
    return sl.Run(folder)


def search(folder: Path, run: Path, mass: float, measures: list[str], **source: Any) -> dict[str, Any]:
    opened, seed, found = fitted(run, **source), source["seed"], {}
    window = round(mass - HALF_WINDOW, 6), round(mass + HALF_WINDOW, 6)
    if "fit" in measures:
        windows = lay_windows(axis_of(opened.dataset.events, Spectrum.of(opened.dataset.events.mass)), [], None, None)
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
            settings.update(mass=args.mass, measures=args.measure)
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
