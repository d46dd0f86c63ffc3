"""Known resonances in real collisions, with no option but the columns."""

from typing import Any

from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.suite.common import GLOBAL_Z, LOCAL_Z

MUONS = {"file": "cms-dimuon-100k.csv", "mass": "M", "features": ["pt", "y", "pt2"], "cut": "same_sign == 0"}
IN_MUONS = {"J/ψ": 3.097, "ψ(2S)": 3.686, "Υ(1S)": 9.460, "Υ(2S)": 10.023, "Υ(3S)": 10.355, "Z": 91.19}  # GeV
NEAR = 0.015  # of the mass; half of the distance between Υ(2S) and Υ(3S)


def measure(work: Work, seed: int, true_mass: float, file: str, **columns: Any) -> Measured:
    """Data without `features` are scanned as a spectrum alone. A resonance that is not listed has an empty row."""
    if "features" in columns:
        scan = work.scan(fits.unlabelled(work, seed, file, **columns), seed=seed)
    else:
        scan = work.scan(None, data={"path": str(work.file(file)), **columns})
    near = [peak for peak in scan["peaks"] if abs(peak["mass"] / true_mass - 1) < NEAR][:1]
    keys = "signal_events", "signal_events_error", "local_z", "global_z"
    return {key: [peak[key] for peak in near] for key in keys} | {
        "mass_error": [peak["mass"] / true_mass - 1 for peak in near]
    }


BENCHMARK = Benchmark(
    "resonances",
    measure,
    "Resonance",
    [
        Column("Mass off by", "mass_error", style="+.2%", least_error=0.0005),
        Column("Events", "signal_events", style=",.0f", least_error=20),
        Column("Error", "signal_events_error", style=",.0f", least_error=10),
        LOCAL_Z,
        GLOBAL_Z,
    ],
    full=[
        *(Case(name, [1], true_mass=mass, **MUONS) for name, mass in IN_MUONS.items()),
        Case("φ", [1], true_mass=1.0195, file="cms-dimuon-phi.csv", mass="M", features=["pt1", "eta1", "pt2"]),
        Case("Υ(1S), narrow range", [1], true_mass=9.460, file="upsilon-narrow-range.csv", mass="M"),
        Case("Z, four leptons", [1], true_mass=91.19, file="four-leptons.csv", mass="M"),
        Case("D⁰", [1], true_mass=1864.84, file="lhcb-d0-kpi.csv", mass="mass"),
    ],
)
