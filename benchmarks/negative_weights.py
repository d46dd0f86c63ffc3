"""Toy dijets of which a fifth have the weight -1, with and without a signal.

python benchmarks/negative_weights.py --out results/negative
python benchmarks/negative_weights.py --spectra 600

The negative share depends on the mass and on a feature, and has a bump at 4 TeV. The sum of weights shows none of that.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from seeded import parser_of, run_cases

import sigma_lightning as sl
from sigma_lightning.data.loading import load_events
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.discovery import discover
from sigma_lightning.scoring.metrics import template_auc
from sigma_lightning.workflows.fitting import fit_job

EVENTS, SIGNAL, WINDOW = 300_000, 1500, sl.Window(3.3, 3.7)
_MOST_ROWS = 3.0  # for one unit of weight


def signs(negative: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """-1, 0 or 1, with one mean for all events. There are so many `negative` rows for one unit of weight."""
    drawn = _MOST_ROWS * rng.random(len(negative))
    return np.where(drawn < negative, -1, 1) * (drawn < 1 + 2 * negative)


def search(folder: Path, run: Path, signal: int, seed: int) -> dict[str, Any]:
    whole, fresh = (
        load_events([sl.simulate(folder / f"{i}.h5", EVENTS, signal * (1 - i), 2 * seed + i)]) for i in (0, 1)
    )
    mass, table = whole.mass[:, 0], pd.DataFrame(whole.features, columns=list(whole.feature_names))
    in_mass = 0.8 + 0.2 * np.tanh(mass - 3) + 0.5 * np.exp(-(((mass - 4) / 0.15) ** 2) / 2)
    weight = signs(in_mass * (0.15 + 0.53 * table["tau21_J1"].rank(pct=True).to_numpy()), np.random.default_rng(seed))
    table.assign(mJJ=mass, weight=weight)[weight != 0].to_parquet(path := run.with_suffix(".parquet"))
    columns = {"mass": "mJJ", "features": list(whole.feature_names), "weight": "weight"}
    fit_job(run, [str(path)], ["fast", {"data": columns}], seed)
    template, truth = sl.Interpolator(run).template(WINDOW, seed=seed), fresh.features[WINDOW.contains(fresh.mass)]
    found = sl.scan(run, folder / "scan", seed=seed, workers=1)
    keys = "mass", "signal_events", "signal_events_error", "local_z", "global_z"
    return {
        "negative": float(np.mean(weight[weight != 0] < 0)),
        "injected": int(weight[whole.label].sum()),
        "auc": template_auc(template.features, truth, seed, 1),
        "global_z": found["global_z"],
        "largest_z": max(window["local_z"] for window in found["windows"]),
        "peaks": [{key: peak[key] for key in keys} for peak in found["peaks"]],
    }


def spectrum(seed: int) -> tuple[float, float]:
    """Z at a fixed mass and the global p, in a falling spectrum of 300 to 300,000 rows."""
    rng = np.random.default_rng(seed)
    mass = 100 + rng.exponential(40, round(10 ** rng.uniform(2.7, 5.7)))
    weight = signs(1 / 3 + rng.uniform(-0.3, 0.3) * np.tanh(mass / 70 - 2), rng) * rng.lognormal(
        0, rng.choice([0, 0.5]), len(mass)
    )
    found = discover(Spectrum.of(mass[weight != 0, None], weight[weight != 0]))
    probe = found.test([place := rng.uniform(115, 180)], [0.02 * place])
    return np.nan if probe is None else probe.local_z, found.global_p or np.nan


def main() -> None:
    parser = parser_of(__doc__)
    parser.add_argument("--spectra", type=int, help="search so many spectra alone, in place of the dijets")
    if (args := parser.parse_args()).spectra:
        z, p = np.array([spectrum(args.first_seed + number) for number in range(args.spectra)]).T
        print(f"Z at a fixed mass: mean {np.nanmean(z):+.2f}, width {np.nanstd(z):.2f}, {np.isnan(z).sum()} without")
        print(f"Global p below 0.05: {np.sum(p < 0.05)}; 3σ: {np.sum(p < 0.00135)}; none: {np.isnan(p).sum()}")
        return
    for found in run_cases(args, search, [{"signal": signal} for signal in (0, SIGNAL) * 3]):
        print(found)


if __name__ == "__main__":
    main()
