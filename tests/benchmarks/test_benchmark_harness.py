"""Running, resuming, summarising and comparing benchmarks, on one that takes no time."""

import math

import numpy as np
import pytest

from benchmarks.harness import command
from benchmarks.harness.benchmark import Benchmark, BenchmarkError, Case, Column
from benchmarks.harness.figures import Figure, summarise
from benchmarks.harness.pages import cell, with_tables
from benchmarks.harness.results import read_results
from benchmarks.harness.work import Work
from benchmarks.samples.spectra.cases import TruePeak
from benchmarks.suite import peaks


class Bench:
    """The command, with one benchmark whose Z is its seed plus `shift`. A seed in `faults` raises or gives that."""

    def __init__(self, folder):
        self.folder, self.calls, self.faults, self.shift = folder, [], {}, 0.0
        columns = [Column("Z", "z"), Column("Above 1", "is_high", "number", chance=0.5)]
        quick = [Case("Low", range(1, 4), offset=0), Case("High", range(1, 4), offset=10)]
        full = [Case("Plain", [1], offset=100), Case("With a file", [1], offset=0, file="events.csv")]
        self.benchmark = Benchmark("demo", self.measure, "Case", columns, full, quick)

    def measure(self, work, seed, offset, file=None):
        z = self.faults.get(seed + offset, seed + offset + self.shift)
        if isinstance(z, BaseException):
            raise z
        z += float(work.file(file).read_text()) if file else 0
        self.calls.append(seed + offset)
        return {"z": z, "is_high": seed > 1}

    def run(self, *more, tier="quick", name="a"):
        work, out = self.folder / name / "work", self.folder / name / tier
        return command.main([*map(str, ["run", "--tier", tier, "--work", work, "--out", out, *more])])

    def rows(self, tier="quick"):
        return read_results(self.folder / "a" / tier)["demo"].rows

    def compare(self):
        return command.main(["compare", str(self.folder / "a" / "quick"), str(self.folder / "b" / "quick")])


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setattr(command, "BENCHMARKS", [bench.benchmark])
    monkeypatch.setattr(command, "package_digest", lambda: "one")
    return bench


def test_an_interrupted_run_measures_each_unit_once(bench):
    bench.faults = {12: KeyboardInterrupt()}
    assert bench.run() == 130 and not read_results(bench.folder / "a" / "quick")
    bench.faults = {}
    assert bench.run() == 0 and bench.calls == [1, 2, 3, 11, 12, 13]
    assert bench.rows()["High"].figures["median of z"].by_seed == {1: 11, 2: 12, 3: 13}


def test_other_code_takes_over_no_unit(bench, monkeypatch):
    bench.run()
    monkeypatch.setattr(command, "package_digest", lambda: "two")
    bench.run()
    assert len(bench.calls) == 12


@pytest.mark.parametrize("fault", [ValueError("no fit"), math.nan])
def test_a_failed_unit_stops_no_other_and_leaves_no_result(bench, capsys, fault):
    bench.faults = {2: fault}
    assert bench.run() == 1 and {1, 3, 11, 12, 13} <= set(bench.calls)
    assert "Low: seed 2 FAILED" in capsys.readouterr().out and not read_results(bench.folder / "a" / "quick")
    bench.faults, bench.calls = {}, []
    assert bench.run() == 0 and bench.calls == [2]


def test_a_case_without_its_file_is_skipped_by_name(bench, capsys):
    assert bench.run(tier="full") == 0 and list(bench.rows("full")) == ["Plain"]
    assert "With a file: skipped, since no --data folder has events.csv" in capsys.readouterr().out
    (bench.folder / "events.csv").write_text("4")
    assert bench.run("--data", bench.folder, tier="full") == 0
    assert bench.rows("full")["With a file"].figures["median of z"].value == 5
    assert bench.run("--data", bench.folder / "absent") == 2


def test_shared_work_is_made_once_and_again_after_an_interruption(tmp_path):
    work, calls = Work([], tmp_path, tmp_path), []

    def make(path):
        calls.append(path)
        path.write_text("half")
        if len(calls) == 1:
            raise KeyboardInterrupt
        path.write_text("whole")

    with pytest.raises(KeyboardInterrupt):
        work.shared("fit.txt", 1, make)
    first, again, other = (work.shared("fit.txt", seed, make) for seed in (1, 1, 2))
    assert first == again != other and first.read_text() == "whole" and calls == [first, first, other]


@pytest.mark.parametrize(("shift", "status"), [(0, 0), (2.0, 0), (2.1, 1), (-2.1, 1)])
def test_medians_agree_within_two_errors(bench, shift, status):
    """Seeds 1 to 3 have a deviation of 1, so that is 2 √2 √(π/2) / √3 = 2.05."""
    bench.run()
    bench.shift = shift
    bench.run(name="b")
    assert bench.compare() == status


def test_an_absent_figure_or_set_does_not_agree(bench, capsys):
    bench.run()
    assert bench.compare() == 2
    bench.benchmark.quick.pop()
    bench.run(name="b")
    assert bench.compare() == 1 and "DIFFERS demo: High: Z: 12 and absent" in capsys.readouterr().out


def test_summaries_by_hand():
    measured = {1: [1.0, 2.0], 2: [], 3: [9.0]}
    found = {name: summarise(name, measured).value for name in ("median", "mean", "largest", "smallest", "count")}
    assert found == {"median": 2, "mean": 4, "largest": 9, "smallest": 1, "count": 3}
    assert summarise("width", measured).value == pytest.approx(19**0.5)
    assert [summarise(name, {1: [1, 0, 0], 2: [0]}).value for name in ("share", "number")] == [0.25, 1]
    assert summarise("median", measured).by_seed is None and summarise("count", {1: []}).value == 0
    assert summarise("median", {1: []}) is None and summarise("width", {1: [3.0]}) is None


@pytest.mark.parametrize("statistic", ["median", "mean", "width", "central width", "share", "number"])
def test_an_error_is_the_scatter_of_repetitions(statistic):
    values = np.random.default_rng(0).normal(size=(500, 200))
    values = values > 0.5 if statistic in ("share", "number") else values
    figures = [summarise(statistic, {1: own}) for own in values.tolist()]
    assert np.mean([each.error for each in figures]) == pytest.approx(
        np.std([each.value for each in figures]), rel=0.12
    )


def test_a_page_prefers_the_full_tier_and_says_what_it_shows(bench):
    def page(text="Before\n<!-- table demo -->\nstale\n<!-- end -->\nAfter"):
        return with_tables(text, [bench.benchmark], bench.folder / "a")

    assert "has not been measured" in page()
    bench.run()
    assert "| Case | Z | Above 1 |\n|---|---|---|\n| Low | 2.0 (1.0 to 3.0) | 2 (1.5) |\n" in page()
    assert "seeds 1 to 3" in page() and "Quick tier" in page() and "stale" not in page() and page(page()) == page()
    bench.run(tier="full")
    assert "| Plain | 101.0 |" in page() and "Part of the full tier" in page()
    for broken in ("<!-- table demo -->\nText", "<!-- table other -->\n<!-- end -->"):
        with pytest.raises(BenchmarkError):
            page(broken)


def test_cells():
    signed = Column("Z", "z", "mean", "+.2f", with_error=True)
    assert [cell(signed, Figure(value, 9, 0.1)) for value in (-0.5, -0.001)] == ["−0.50 ± 0.10", "+0.00 ± 0.10"]
    assert cell(Column("Tail", "z", "number", chance=0.1), Figure(171, 18_000)) == "171 (1,800)"


def test_a_peak_is_found_only_if_it_is_listed_once_at_its_mass():
    def listed(mass, global_z=9):
        return {"mass": mass, "width": 1, "global_z": global_z, "signal_events": 110, "signal_events_error": 5}

    truth = [TruePeak(mass, 1, 100) for mass in (100, 200, 300, 400)]
    found = peaks.judged(truth, [listed(100.5), listed(199.5), listed(200.5), listed(302), listed(150, 2)])
    assert found["is_found"] == [True, False, False, False] and found["pull"] == [2] and not found["has_false_peak"]
    assert peaks.judged(truth, [listed(150, 3)])["has_false_peak"]
