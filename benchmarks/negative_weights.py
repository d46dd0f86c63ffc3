"""Toy dijets of which a fifth have the weight -1, with and without a signal.

python benchmarks/negative_weights.py --out results/negative
python benchmarks/negative_weights.py --out results/negative --spectra 400 --first_seed 1000

The negative share depends on the mass and on a feature, and has a bump at 4 TeV. The sum of weights shows none of that.
"""

import json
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


def sample(folder: Path, signal: int, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The table, and which of its rows are signal."""
    whole = load_events([sl.simulate(folder / "0.h5", EVENTS, signal, 2 * seed)])
    mass, table = whole.mass[:, 0], pd.DataFrame(whole.features, columns=list(whole.feature_names))
    in_mass = 0.8 + 0.2 * np.tanh(mass - 3) + 0.5 * np.exp(-(((mass - 4) / 0.15) ** 2) / 2)
    weight = signs(in_mass * (0.15 + 0.53 * table["tau21_J1"].rank(pct=True).to_numpy()), np.random.default_rng(seed))
    return table.assign(mJJ=mass, weight=weight)[weight != 0], whole.label[weight != 0]


def passing(scan: Path, peak: dict[str, Any], is_signal: np.ndarray) -> float:
    """The share of the signal in a peak's window that passes the cut after which its yield is counted."""
    (window,) = (each for each in json.loads((scan / "scan.json").read_text())["windows"] if each["low"] == peak["low"])
    (cut,) = (point["cut"] for point in window["working_points"] if point["efficiency"] == peak["efficiency"])
    scores = pd.read_csv(scan / "scores.csv")
    own = scores[np.isclose(scores.low, peak["low"]) & is_signal[scores.row]]
    return float(np.average(own.score > cut, weights=own.weight))


def search(folder: Path, run: Path, signal: int, seed: int) -> dict[str, Any]:
    (table, is_signal), fresh = (
        sample(folder, signal, seed),
        load_events([sl.simulate(folder / "1.h5", EVENTS, 0, 2 * seed + 1)]),
    )
    table.to_parquet(path := run.with_suffix(".parquet"))
    columns = {"mass": "mJJ", "features": list(fresh.feature_names), "weight": "weight"}
    fit_job(run, [str(path)], ["fast", {"data": columns}], seed)
    template, truth = sl.Interpolator(run).template(WINDOW, seed=seed), fresh.features[WINDOW.contains(fresh.mass)]
    found = sl.scan(run, folder / "scan", seed=seed, workers=1)
    keys = "mass", "signal_events", "signal_events_error", "local_z", "global_z"
    return {
        "negative": float(np.mean(table.weight < 0)),
        "injected": int(table.weight[is_signal].sum()),
        "passing": [passing(folder / "scan", peak, is_signal) for peak in found["peaks"][: bool(signal)]],
        "auc": template_auc(template.features, truth, seed, 1),
        "global_z": found["global_z"],
        "largest_z": max(window["local_z"] for window in found["windows"]),
        "peaks": [{key: peak[key] for key in keys} for peak in found["peaks"]],
    }


def spectrum(seed: int) -> tuple[float, float, float]:
    """In a falling spectrum of 300 to 300,000 rows: Z at a fixed mass, the global p, and the pull of an added peak."""
    rng = np.random.default_rng(seed)
    drawn, slope, scatter = round(10 ** rng.uniform(2.7, 5.7)), rng.uniform(-0.3, 0.3), rng.choice([0, 0.5])
    place, added = rng.uniform(115, 180), round(12 * drawn**0.5)
    mass = np.r_[100 + rng.exponential(40, drawn), rng.normal(place, 0.02 * place, added)]
    weight = signs(1 / 3 + slope * np.tanh(mass / 70 - 2), rng) * rng.lognormal(0, scatter, len(mass))
    is_background, kept = np.arange(len(mass)) < drawn, weight != 0
    found, both = (discover(Spectrum.of(mass[rows, None], weight[rows])) for rows in (kept & is_background, kept))
    probe, true = found.test([place], [0.02 * place]), added * np.exp(scatter**2 / 2) / _MOST_ROWS
    pulls = [(peak.events - true) / peak.events_error for peak in both.peaks if abs(peak.mass[0] / place - 1) < 0.02]
    return np.nan if probe is None else probe.local_z, found.global_p or np.nan, pulls[0] if pulls else np.nan


def main() -> None:
    parser = parser_of(__doc__)
    parser.add_argument("--spectra", type=int, help="search so many spectra alone, in place of the dijets")
    if (args := parser.parse_args()).spectra:
        z, p, pull = np.array([spectrum(args.first_seed + number) for number in range(args.spectra)]).T
        print(f"Z at a fixed mass: mean {np.nanmean(z):+.2f}, width {np.nanstd(z):.2f}, {np.isnan(z).sum()} without")
        print(f"Global p below 0.05: {np.sum(p < 0.05)}; 3σ: {np.sum(p < 0.00135)}; none: {np.isnan(p).sum()}")
        print(f"Yield's pull: mean {np.nanmean(pull):+.2f}, width {np.nanstd(pull):.2f}, {np.isnan(pull).sum()} lost")
        return
    for found in run_cases(args, search, [{"signal": signal} for signal in (0, SIGNAL) * 3]):
        print(found)


if __name__ == "__main__":
    main()
