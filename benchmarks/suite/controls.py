"""The default scan of simulated and real events that hold no resonance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import FAILED

SAME_SIGN = partial(fits.unlabelled, file="cms-dimuon-100k.csv", mass="M", cut="same_sign == 1")
WITH_AN_EDGE = "pt1 eta1 pt2 eta2"  # pt1 = pt2 = M/2 is a kinematic edge
OTHER_FEATURES = "pt y pt2", "pt1 pt2 y", "pt1 eta1 pt2", "pt y", "pt1 pt2", "eta1 eta2 pt", "pt2 eta2", "pt pt1 eta1"


def outcome(scans: Sequence[dict[str, Any]]) -> Measured:
    windows = [window for scan in scans for window in scan["windows"]]
    return {
        "score_z": [window["score_z"] for window in windows if window["score_z"] is not None],
        "global_z": [scan["global_z"] for scan in scans],
        "failed": [window["failed_check"] is not None for window in windows],
    }


def measure(work: Work, seed: int, each_fit: Sequence[fits.Fit]) -> Measured:
    return outcome([work.scan(fit(work, seed), seed=seed) for fit in each_fit])


def _same_sign(*sets: str) -> list[fits.Fit]:
    return [partial(SAME_SIGN, features=names.split()) for names in sets]


BENCHMARK = Benchmark(
    "controls",
    measure,
    "Data",
    [
        Column("Largest Z of the score", "score_z", "largest", least_error=0.3),
        Column("Largest global Z", "global_z", "largest", least_error=0.3),
        FAILED,
    ],
    full=[
        Case("Pythia background", [1], each_fit=[fits.labelled]),
        Case(
            "100,000 fresh Pythia events",
            [31],
            each_fit=[partial(fits.unlabelled, file="pythia-fresh-100k.features.h5")],
        ),
        Case("LHCO 100k background", [1], each_fit=[partial(fits.labelled, file="lhco-rd-100k.features.h5")]),
        Case("Same-sign muons, `pt1,eta1,pt2,eta2`", [1], each_fit=_same_sign(WITH_AN_EDGE)),
        Case("The same, eight other feature sets", [1], each_fit=_same_sign(*OTHER_FEATURES)),
    ],
)
