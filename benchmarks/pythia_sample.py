"""Generate the Pythia sample, other signals, a grid of signals or more background, in the LHCO feature columns.

Proton collisions at 13 TeV without multi-parton interactions go through a coarse detector. Jets are anti-kT with R = 1,
and the leading one must have 1.2 TeV. The τ are not normalised, and so are in GeV. An interrupted run goes on.

pip install --only-binary pythia8mc '.[pythia]'
python -m benchmarks.pythia_sample --out pythia-dijets-1m.features.h5
python -m benchmarks.pythia_sample --out pythia-grid.features.h5 --background 0 --signal 5000 --grid 75 625 50
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import combinations_with_replacement, count
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.samples.detector import Particles, detect
from benchmarks.samples.subjettiness import subjettiness
from sigma_lightning.dijets.jets import jets_of_momenta
from sigma_lightning.dijets.lhco import COLUMNS
from sigma_lightning.errors import SigmaError, require
from sigma_lightning.files import read_arrays, write_arrays
from sigma_lightning.tables.writing import write_table
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs

RADIUS, TRIGGER, SECOND_JET = 1.0, 1200.0, 20.0
PIECE, BATCH = 10_000, 200  # the events of a job, and those that are generated at once
VERSION = 2  # of what a piece holds, so that no file mixes two
PIECES, SEEDS = 2000, 50_000  # at most, so that each piece of each process and seed has its own seed in Pythia
LIGHTEST, HEAVIEST = 20, 1500  # a daughter of a grid decays to light quarks, and two fit into the W'

BEAMS = {
    "Beams:eCM": 13000,
    "PhaseSpace:pTHatMin": 1100,
    "PartonLevel:MPI": "off",
    "ParticleDecays:limitTau0": "on",
    "111:mayDecay": "off",
    "Check:event": "off",
    "Print:quiet": "on",
    "Random:setSeed": "on",
}
Z, W, TOP, Z_PRIME, W_PRIME, EXCITED_UP = 23, 24, 6, 32, 34, 4000002
LIGHT_QUARKS = 1, 2, 3


def particle(code: int, into: tuple[int, ...], mass: float | None = None, width: float | None = None) -> dict[str, Any]:
    """The settings for one that decays only `into` one of these."""
    shape = {"m0": mass, "doForceWidth": width and "on", "mWidth": width}
    settings = {"onMode": "off", "onIfAny": " ".join(map(str, into)), **shape}
    return {f"{code}:{name}": value for name, value in settings.items() if value}


def w_prime(mass: float, first: float, second: float) -> dict[str, Any]:
    """To a Z and a W of these masses."""
    process = {"NewGaugeBoson:ffbar2Wprime": "on", "Wprime:coup2WZ": 1} | particle(W_PRIME, (Z, W), mass, 20)
    return process | particle(Z, LIGHT_QUARKS, first, 2) | particle(W, LIGHT_QUARKS, second, 1)


PROCESSES: dict[str, dict[str, Any]] = {
    "background": {"HardQCD:all": "on"},
    "wprime-3500": w_prime(3500, 500, 100),
    "wprime-3900": w_prime(3900, 91.2, 80.4),
    "top-3500": {"NewGaugeBoson:ffbar2gmZZprime": "on", "Zprime:gmZmode": 3, f"{TOP}:m0": 173}
    | particle(Z_PRIME, (TOP,), 3500, 20)
    | particle(W, LIGHT_QUARKS),
    "qstar-3500": {"ExcitedFermion:ug2uStar": "on", "ExcitedFermion:Lambda": 3 * 3500}
    | particle(EXCITED_UP, (W,), 3500)
    | particle(W, LIGHT_QUARKS, 300, 2),
}


def generator(settings: dict[str, Any]) -> Any:
    pythia = require("pythia8mc", "pythia", "Generating events").Pythia("", False)
    for name, value in settings.items():
        if not pythia.readString(f"{name} = {value}"):
            raise SigmaError(f"Pythia does not take {name} = {value}. Install the version in setup.cfg.")
    if not pythia.init():
        raise SigmaError("Pythia could not start with these settings. Install the version in setup.cfg.")
    return pythia


def triggered(pythia: Any, rng: np.random.Generator) -> np.ndarray:
    """The jets of those events of the next batch that pass the trigger."""
    ak = require("awkward", "pythia", "Generating events")
    record = pythia.nextBatch(BATCH).prt
    final = record[record.status > 0]
    flat, event = ak.flatten(final), np.repeat(np.arange(len(final)), ak.to_numpy(ak.num(final)))
    momentum = np.column_stack([ak.to_numpy(flat.p[name]) for name in ("px", "py", "pz", "e")])
    seen = detect(Particles(event, momentum), ak.to_numpy(flat.id), rng)
    jets = jets_of_momenta(seen.momentum, np.bincount(seen.event), RADIUS, SECOND_JET, subjettiness)
    return jets[np.hypot(jets[:, 0], jets[:, 1]) >= TRIGGER]


def piece(folder: Path, settings: dict[str, Any], events: int) -> dict[str, Any]:
    pythia, rng, batches = generator(settings), np.random.default_rng(settings["Random:seed"]), []
    while sum(map(len, batches)) < events:
        batches.append(triggered(pythia, rng))
    write_arrays(folder / "jets.npz", jets=np.concatenate(batches)[:events])
    return {}


def jobs_of(root: Path, name: str, process: dict[str, Any], events: int, seeds: Iterator[int]) -> Iterator[Job]:
    for number, start in enumerate(range(0, events, PIECE), 1):
        arguments = {"settings": BEAMS | process | {"Random:seed": next(seeds)}, "events": min(PIECE, events - start)}
        yield Job(root, f"{name}-{number}", piece, [arguments, version("pythia8mc"), VERSION], arguments)


def jobs_of_process(root: Path, name: str, events: int, seed: int) -> Iterator[Job]:
    stream = seed * len(PROCESSES) + list(PROCESSES).index(name)
    return jobs_of(root, name, PROCESSES[name], events, count(stream * PIECES + 1))


def jobs_of_grid(root: Path, grid: Sequence[float], events: int, seed: int) -> Iterator[tuple[Job, list[float]]]:
    """Those of a W' of 3.5 TeV, for each pair of its daughters' masses, and that pair with the heavier first."""
    low, high, step = grid
    if not (LIGHTEST <= low <= high <= HEAVIEST and step > 0):
        raise SigmaError(f"--grid takes a lowest and a highest mass, from {LIGHTEST} to {HEAVIEST} GeV, and a step.")
    points = int((high - low) / step + 1e-9) + 1
    if points * (points + 1) // 2 * -(-events // PIECE) > PIECES:
        raise SigmaError(f"This grid needs more than {PIECES:,} jobs. Give a larger step, or a smaller --signal.")
    seeds = count((SEEDS * len(PROCESSES) + seed) * PIECES + 1)
    for my, mx in combinations_with_replacement([low + step * number for number in range(points)], 2):
        yield from ((job, [mx, my]) for job in jobs_of(root, f"{mx:g}-{my:g}", w_prime(3500, mx, my), events, seeds))


def generate(
    out: Path,
    background: int,
    signal: int,
    process: str,
    seed: int,
    workers: int | None,
    grid: Sequence[float] | None = None,
) -> None:
    """Signal events come last. The pieces are kept in a folder beside `out`."""
    if not (0 <= background <= PIECE * PIECES and 0 <= signal <= PIECE * PIECES and background + signal):
        raise SigmaError(f"Give 0 to {PIECE * PIECES:,} events as --background and as --signal, and not both 0.")
    if not 0 <= seed < SEEDS:
        raise SigmaError(f"--seed is {seed}. Choose one from 0 to {SEEDS - 1:,}.")
    if grid and (background or process != "wprime-3500"):
        raise SigmaError("A --grid holds only signal events of wprime-3500. Give --background 0, and no --process.")
    for module in ("pythia8mc", "fastjet"):
        require(module, "pythia", "Generating events")
    root = out.with_name(f"{out.name}.pieces")
    if grid:
        jobs = [(job, [1, *masses]) for job, masses in jobs_of_grid(root, grid, signal, seed)]
    else:
        jobs = [(job, [0]) for job in jobs_of_process(root, "background", background, seed)]
        jobs += [(job, [1]) for job in jobs_of_process(root, process, signal, seed)]
    raise_failures(run_jobs([job for job, _ in jobs], Resources(workers)), "The finished pieces are kept.")
    rows = (
        np.insert(read_arrays(job.folder / "jets.npz")["jets"], [len(COLUMNS)] * len(last), last, 1)
        for job, last in jobs
    )
    origin = {"origin": f"Pythia sample, pythia8mc {version('pythia8mc')}", "signal": process, "seed": seed}
    write_table(out, [*COLUMNS, "label", *(["mx", "my"] if grid else [])], rows, origin)
    each = " for each pair of masses" if grid else ""
    print(f"Wrote {background:,} background and {signal:,} signal events{each} to {out}. {root} can be deleted.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True, help="the HDF5 file")
    parser.add_argument("--background", type=int, default=1_000_000, help="events that pass the trigger")
    parser.add_argument("--signal", type=int, default=30_000, help="the same of the signal")
    parser.add_argument("--process", choices=list(PROCESSES)[1:], default="wprime-3500", help="the signal")
    parser.add_argument(
        "--grid",
        type=float,
        nargs=3,
        metavar=("LOW", "HIGH", "STEP"),
        help="the signal for each pair of these masses of its daughters, which the columns mx and my state in GeV",
    )
    parser.add_argument("--seed", type=int, default=0, help="another seed gives independent events")
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    try:
        generate(**vars(parser.parse_args()))
    except SigmaError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
