"""The studies of docs/paper-comparison.md. A study resumes by its own jobs, and each unit takes its rows from it."""

import json
from pathlib import Path
from typing import Any

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import AUC, SIC

STUDIES = Path(__file__).parents[1] / "studies"
SEEDS, WEAK, MEDIUM, STRONG = range(1, 4), 500, 1000, 3000
METHODS = {
    "control_region": "Control region",
    "context": "`context`",
    "linear": "`linear`",
    "none": "No interpolation",
}


def _rows(work: Work, study: str, **wanted: Any) -> list[dict[str, Any]]:
    """Those rows of a study that have the `wanted` values. The study `fast` takes no independent background."""
    files: dict[str, Any] = {"data": [str(work.file(fits.PYTHIA))]}
    files["extra_background"] = None if study == "fast" else str(work.file(fits.PYTHIA_EXTRA))
    folder = work.shared(study, files, lambda out: sl.study(STUDIES / f"{study}.yaml", out, workers=1, **files))
    rows = json.loads((folder / "study.json").read_bytes())["rows"]
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def _values(rows: list[dict[str, Any]], key: str, **wanted: Any) -> list[float]:
    return [row[key] for row in rows if row.get(key) is not None and all(row[k] == v for k, v in wanted.items())]


def sic(work: Work, seed: int, method: str) -> Measured:
    rows, without = (
        _rows(work, name, part="sic", method=method, seed=seed) for name in ("paper", "paper-without-delta-r")
    )
    found = {f"sic_{size}": _values(rows, "sic_at_1e-3", n_signal=size) for size in (WEAK, MEDIUM, STRONG)}
    return found | {"sic_without_delta_r": _values(without, "sic_at_1e-3", n_signal=MEDIUM)}


def quality_and_time(work: Work, seed: int, method: str) -> Measured:
    rows = _rows(work, "paper", method=method, seed=seed)
    return {
        "auc": _values(rows, "auc", part="classifier_test"),
        "window_auc": _values(rows, "auc", part="windows"),
        "fit_minutes": [seconds / 60 for seconds in _values(rows, "fit_seconds", part="sic", n_signal=MEDIUM)],
        "template_seconds": _values(rows, "sampling_seconds", part="sic", n_signal=MEDIUM),
    }


def embedding(work: Work, seed: int, model: str) -> Measured:
    rows = _rows(work, "paper", part="ablation", model=model, seed=seed)
    return {f"sic_{size}": _values(rows, "sic_at_1e-3", fit_signal=size) for size in (0, STRONG)}


def default_recipe(work: Work, seed: int, method: str) -> Measured:
    rows = _rows(work, "fast", part="sic", method=method, seed=seed)
    return {"sic": _values(rows, "sic_at_1e-3"), "auc": _values(rows, "auc")}


def classifier(work: Work, seed: int) -> Measured:
    from benchmarks.internals.classifiers import paper_classifier_sic

    return {"sic": paper_classifier_sic(work.file("lhco-rd-signal-region.npy"), seed)}


BENCHMARKS = [
    Benchmark(
        "paper-sic",
        sic,
        "Method",
        [
            *(Column(f"{size:,} injected", f"sic_{size}", least_error=0.3) for size in (WEAK, MEDIUM, STRONG)),
            Column("1,000, without ΔR, first seed", "sic_without_delta_r", least_error=0.3),
        ],
        [Case(label, SEEDS, method=method) for method, label in ({"iad": "IAD"} | METHODS).items()],
    ),
    Benchmark(
        "paper-templates",
        quality_and_time,
        "Method",
        [
            AUC,
            Column("Smallest in ten windows", "window_auc", "smallest", ".3f", least_error=0.001),
            Column("Largest", "window_auc", "largest", ".3f", least_error=0.001),
            Column("Fit (min)", "fit_minutes", style=".0f", least_error=1),
            Column("Template (s)", "template_seconds", style=".0f", least_error=2),
        ],
        [Case(label, [1], method=method) for method, label in METHODS.items()],
    ),
    Benchmark(
        "paper-embedding",
        embedding,
        "Network",
        [
            Column("Fitted without the signal", "sic_0", least_error=0.3),
            Column("Fitted with it", f"sic_{STRONG}", least_error=0.3),
        ],
        [Case("With frequencies", [1], model="sigma"), Case("Without", [1], model="plain")],
    ),
    Benchmark("paper-classifier", classifier, "Events", [SIC], [Case("LHCO signal region", range(2, 5))]),
    Benchmark(
        "paper-default-recipe",
        default_recipe,
        "Method",
        [SIC, AUC],
        [Case(label, SEEDS, method=method) for method, label in ({"polynomial": "`polynomial`"} | METHODS).items()],
    ),
]
