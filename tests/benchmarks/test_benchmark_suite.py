"""The benchmarks, their committed results, and the pages that show them."""

import importlib
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import yaml
from support import ROOT, TINY

import sigma_lightning as sl
from benchmarks.harness.benchmark import Case
from benchmarks.harness.pages import MARKED, PAGES, with_tables
from benchmarks.harness.results import COMMITTED, read_results
from benchmarks.harness.runner import Runner
from benchmarks.samples import fits, pairs
from benchmarks.suite import BENCHMARKS

PRIVATE_IMPORT = re.compile(r"^\s*(from|import) sigma_lightning\.", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_the_committed_results(page):
    text = page.read_text(encoding="utf-8")
    assert text == with_tables(text, BENCHMARKS, COMMITTED), "Run `python -m benchmarks tables`."


def test_every_benchmark_has_one_table():
    shown = [name for page in PAGES for name in MARKED.findall(page.read_text(encoding="utf-8"))]
    assert sorted(shown) == sorted(benchmark.name for benchmark in BENCHMARKS)


def test_the_committed_quick_results_are_the_whole_tier():
    declared = {each.name: {case.label: len(case.seeds) for case in each.quick} for each in BENCHMARKS if each.quick}
    stored = read_results(COMMITTED / "quick")
    assert declared == {
        name: {label: row.seeds.count for label, row in result.rows.items()} for name, result in stored.items()
    }


def test_private_modules_are_imported_in_known_places_and_exist():
    files = [path for path in (ROOT / "benchmarks").rglob("*.py") if PRIVATE_IMPORT.search(path.read_text("utf-8"))]
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in files]
    outside = {name for name in modules if not name.startswith("benchmarks.internals.")}
    assert outside == {"benchmarks.pythia_sample", "benchmarks.samples.subjettiness"}
    for name in modules:
        importlib.import_module(name)


@pytest.fixture(scope="module")
def tiny_data(tmp_path_factory):
    """Toy events under the names of the full tier's files."""
    folder = tmp_path_factory.mktemp("data")
    files = fits.PYTHIA, fits.PYTHIA_EXTRA, "pythia-fresh-100k.features.h5", "lhco-rd-100k.features.h5"
    for seed, name in enumerate(files):
        sl.simulate(folder / name, 20_000, 5000 if name in (files[0], files[-1]) else 0, seed)
    for name in (fits.TOP, fits.EXCITED_QUARK, fits.W_PRIME):
        sl.simulate(folder / name, 1, 6000, 9)
    signal = pd.read_hdf(folder / fits.TOP).query("label == 1")
    points = np.resize([(475, 75), (525, 75), (525, 125)], (len(signal), 2))
    signal.assign(mx=points[:, 0], my=points[:, 1]).to_hdf(folder / fits.GRID, key="df")
    events = fits.dijet_table(folder / fits.PYTHIA)
    np.save(folder / "lhco-rd-signal-region.npy", events[["mJJ", *fits.FEATURES[:4], "label"]].to_numpy(float))
    rng, muons = np.random.default_rng(0), pairs.pairs(8000, 0).query("M < 5")
    muons = pd.concat([muons, muons[:300].assign(M=rng.normal(3.097, 0.03, 300))], ignore_index=True)
    muons = muons.assign(pt=muons["pt1"], y=muons["eta1"], same_sign=0)
    muons.to_csv(folder / "cms-dimuon-100k.csv", index=False)
    return folder


@pytest.fixture
def tiny_work(monkeypatch):
    """Few events, steps, trees, sizes and toys."""
    simulate, fit, study, limit, calibrate = sl.simulate, sl.fit, sl.study, sl.limit, sl.calibrate
    few = {"sizes": [100], "retrainings": 1}
    short = [{"classifier": TINY["classifier"], "trainer": {"max_steps": 40}}]

    def small_study(path, out, **options):
        config = yaml.safe_load(path.read_text(encoding="utf-8"))
        config |= {"seeds": [1], "methods": config["methods"][:1], "n_samples": 5000, "classifier_test_members": 2}
        config |= {"fit": [*config.get("fit", ["fast"]), *short], "window_centres": [3.5]}
        return study(config, out, **options)

    replacements = {
        "simulate": lambda out, background, *rest, **options: simulate(out, min(background, 20_000), *rest, **options),
        "fit": lambda data, run, config, seed: fit(data, run, [*config, *short], seed=seed),
        "study": small_study,
        "limit": lambda *given, **options: limit(*given, **(few if given else {}) | options),
        "calibrate": lambda *given, **options: calibrate(*given, **options | {"toys": 2}),
    }
    for name, function in replacements.items():
        monkeypatch.setattr(sl, name, function, raising=False)


FEW_EVENTS = {"device": "cpu", "epochs": 2, "events": 64}
SMALL_FILE = {"rows": 10_000, "cluster": 1000}
# The places of the cases that are tried, with any smaller settings. Of the other benchmarks the first case is tried.
TRIED = {
    "closure": {0: {"windows": [fits.WINDOW]}},
    "discrete": {0: {"events": 10_000}},
    "devices": {1: {}},
    "speed": {1: {}},
    "gpu-search": {1: {}},
    "gpu-paper": dict.fromkeys(range(4), FEW_EVENTS),
    "throughput": {0: {}, 3: {}, 4: {}, 5: {}},
    "reading": {0: SMALL_FILE, 2: SMALL_FILE, 3: SMALL_FILE},
    "sensitivity": {-1: {}},
    "yields": {-1: {}},
    "score-tail": {0: {}, 2: {}},
    "calibration": {0: {"fit": partial(fits.pairs, events=2000, useless=2)}},
    "method-calibration": {0: {"parts": 8}},
    "many-features": {-1: {}},
    "whole-scans": {0: {"span": (0.09, 0.12, 0.45, 0.55)}},
    "blinding": {0: {"span": fits.WINDOW}},
    "controls": {2: {}},
    "peak-coverage": {0: {"toys": 2}},
    "limit-ranges": {0: {"first": (1, 4), "second": (2, 5)}},
    "limit-time": {0: {"options": ["--range", "2", "3"]}},
    "paper-sic": {2: {}},
    "paper-templates": {1: {}},
}


@pytest.mark.release
@pytest.mark.parametrize("benchmark", BENCHMARKS, ids=lambda benchmark: benchmark.name)
def test_the_full_tier_runs_at_a_tiny_size(benchmark, tiny_data, tiny_work, tmp_path):
    declared = benchmark.full or benchmark.gpu  # those of a GPU run on the CPU too
    tried = [(declared[place], smaller) for place, smaller in TRIED.get(benchmark.name, {0: {}}).items()]
    cases = [Case(case.label, case.seeds[:1], **case.settings | smaller) for case, smaller in tried]
    assert Runner("full", tiny_data / "work", tmp_path, [tiny_data]).run(replace(benchmark, full=cases))
    rows = read_results(tmp_path)[benchmark.name].rows
    assert all(rows[case.label].figures for case in cases)
