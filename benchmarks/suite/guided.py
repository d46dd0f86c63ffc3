"""What simulated signals add to a search, and whether its Z and its intervals are right."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri_exp
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import KFold, cross_val_predict

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import LOCAL_Z, SIC, TAIL_COLUMNS, nearest_range, tails

SEEDS, TRUE_MASSES = range(101, 106), {"mx": 500, "my": 100}
WRONG_SIGNALS = fits.TOP, fits.EXCITED_QUARK, fits.W_PRIME
MOVED_TO = np.geomspace(1.75, 7.5, 25).round(2).tolist()  # TeV, about one for each window


def sic(scores: np.ndarray, is_signal: np.ndarray) -> float:
    return np.mean(scores[is_signal] > np.quantile(scores[~is_signal], 0.999)) / np.sqrt(0.001)


def supervised_sic(work: Work, window: tuple[float, float]) -> float:
    """That of boosted trees which learn the true labels of the window's events, in five folds."""

    def measure(path: Path) -> None:
        table = fits.dijet_table(work.file(fits.PYTHIA)).query(f"{window[0]} <= mJJ < {window[1]}")
        trees = HistGradientBoostingClassifier(max_iter=500, learning_rate=0.05, l2_regularization=1, random_state=0)
        folds, labels = KFold(5, shuffle=True, random_state=0), table["label"].to_numpy()
        scores = cross_val_predict(trees, table[fits.FEATURES], labels, cv=folds, method="decision_function")
        path.write_text(str(sic(scores, labels)))

    return float(work.shared("supervised.txt", [work.file(fits.PYTHIA), window], measure).read_text())


def by_grid(work: Work, seed: int, injected: int, useless: int = 0) -> Measured:
    """The default window that holds the grid's peak. No other has a hypothesis."""
    run = fits.among_useless(work, seed, useless, injected) if useless else fits.labelled(work, seed, injected)
    grid, window = fits.grid_for(work, run, seed), nearest_range(work, fits.labelled(work, seed, injected), 3.5)
    options = {"signals": [grid], "parameters": [*TRUE_MASSES], "range": window, "seed": seed}
    guided = sl.scan(run, out := work.scratch / "scan", workers=1, accelerator="cpu", **options)["guided"]
    best = guided["windows"][0]
    found = {name: best["hypothesis"][name] for name in TRUE_MASSES}
    found |= {each["name"]: each["value"] for each in best["parameters"]}
    edges, labels = (best["low"], best["high"]), fits.read(data := work.file(fits.PYTHIA)).label
    scores = pd.read_csv(sl.score(out, edges, run.source.path if useless else data, out / "own.csv", guided=True))
    own = sic(scores["score"].to_numpy(), labels[scores["row"]])
    return {
        "local_z": best["local_z"],
        "global_z": guided["both_searches"]["global_z"],
        **found,
        "within": all(abs(found[name] / true - 1) < 0.05 for name, true in TRUE_MASSES.items()),
        "events": best["signal_events"],
        "sic": own,
        "of_supervised": own / supervised_sic(work, edges),
    }


def by_wrong_signals(work: Work, seed: int, injected: int) -> Measured:
    scan = work.scan(fits.labelled(work, seed, injected), signals=[*map(work.file, WRONG_SIGNALS)], seed=seed)
    alone, guided = scan["global_z"], scan["guided"]
    both = guided["both_searches"]["global_z"]
    return {"alone": alone, "guided": guided["global_z"], "both": both, "loss": alone - both}


def without_signal(work: Work, seed: int, events: tuple[int, int] | None = None) -> Measured:
    """A made-up window of so many `events`, or else all windows of the Pythia background with signals moved to each."""
    if events is None:
        files = [fits.moved_signal(work, name, mass) for name in (fits.PYTHIA, *WRONG_SIGNALS) for mass in MOVED_TO]
        guided = work.scan(fits.labelled(work, seed), signals=files, seed=seed)["guided"]
        local, log_p = [each["local_z"] for each in guided["windows"] if not each["failed_check"]], None
    else:
        from benchmarks.internals.guided import without_signal

        z, log_p = without_signal(seed, *events)
        local = [z]
    after = -ndtri_exp(np.log(guided["global_p"]) if log_p is None else log_p)
    return tails(local) | {f"global_above_{level}": after > level for level in (1, 2, 3)}


def intervals(work: Work, seed: int, events: int, injected: int) -> Measured:
    from benchmarks.internals.guided import with_signal

    truth, found = with_signal(seed, events, injected)
    pairs = list(zip(truth, found.parameters, strict=False))
    return {
        "local_z": found.best.z,
        "covered": [abs(own.value - true) < own.error for true, own in pairs],
        "pull": [(own.value - true) / own.error for true, own in pairs],
        "yield": found.events[0] / injected,
    }


BENCHMARKS = [
    Benchmark(
        "guided",
        by_grid,
        "Injected",
        [
            LOCAL_Z,
            Column("Z after all trials", "global_z", least_error=0.2),
            Column("X, GeV", "mx", style=".0f"),
            Column("Y, GeV", "my", style=".0f"),
            Column("Both within 5%", "within", "number"),
            Column("Yield", "events", style=".0f"),
            SIC,
            Column("Of the supervised SIC", "of_supervised", style=".2f"),
        ],
        full=[
            Case("250", SEEDS, injected=250),
            Case("150", SEEDS, injected=150),
            Case("250, with 30 useless columns", SEEDS, injected=250, useless=30),
        ],
    ),
    Benchmark(
        "guided-wrong",
        by_wrong_signals,
        "Injected",
        [
            Column("Without a model", "alone", least_error=0.2),
            Column("Guided", "guided", least_error=0.2),
            Column("The better of both", "both", least_error=0.2),
            Column("Lost to the choice", "loss", style=".2f"),
        ],
        full=[Case("500", SEEDS, injected=500)],
    ),
    Benchmark(
        "guided-tail",
        without_signal,
        "Windows",
        [
            Column("Local Zs", "z", "count"),
            *TAIL_COLUMNS,
            *(
                Column(f"Global Z above {level}", f"global_above_{level}", "number", chance=chance)
                for level, chance in ((1, 0.1587), (2, 0.02275), (3, 0.00135))
            ),
        ],
        full=[
            Case("Made up, 300 to 30,000 events", range(700_000, 700_500), events=(300, 30_000)),
            Case("Pythia background", [101]),
        ],
    ),
    Benchmark(
        "guided-intervals",
        intervals,
        "Events, injected",
        [
            LOCAL_Z,
            Column("Intervals", "covered", "count"),
            Column("That cover", "covered", "share", ".0%"),
            Column("Mean pull", "pull", "mean", "+.2f"),
            Column("Its width", "pull", "width", ".2f"),
            Column("Yield ÷ injected", "yield", "mean", ".2f"),
        ],
        full=[
            Case(f"5,000, {size:,}", range(800_000, 800_050), events=5000, injected=size) for size in (55, 100, 1000)
        ],
    ),
]
