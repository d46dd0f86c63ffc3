"""The `simulate` command: toy dijet events in a file."""

from collections.abc import Iterator
from numbers import Integral
from pathlib import Path

import numpy as np

from sigma_lightning.dijets.lhco import COLUMNS
from sigma_lightning.dijets.ntuple import write_ntuple
from sigma_lightning.dijets.toy import MASS_RANGE, MAX_JET_MASS_SHARE, background_events, signal_events
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import progress
from sigma_lightning.tables.writing import write_table

MAX_EVENTS = 100_000_000
_CHUNK = 100_000
_MIN_WIDTH = 0.001


def simulate(
    out: str | Path,
    background: int = 200_000,
    signal: int = 5_000,
    seed: int = 1,
    resonance: float = 3.5,
    mass_x: float = 0.5,
    mass_y: float = 0.1,
    width: float = 0.13,
    window: tuple[float, float] | None = None,
    labels: bool = True,
) -> Path:
    """Write toy dijet events in the LHCO feature format or as a ROOT ntuple.

    Example:
        >>> path = sl.simulate("toy.h5", background=1000, signal=50)
        >>> len(sl.EventData(path).dataset().events)
        1050

    Args:
        out: The file to write. A name that ends in .root gives the tree `Events`, with `run`, `event`, `weight` and the
            lists `Jet_pt`, `Jet_eta`, `Jet_phi`, `Jet_mass` (GeV) and `Jet_tau1` to `Jet_tau3`. Any other gives HDF5.
        background: The number of background events.
        signal: The number of signal events, placed at random rows.
        seed: The random seed. The background events and their order do not depend on the signal settings.
        resonance: The mass of the resonance, in TeV.
        mass_x: The mass of its first daughter, in TeV.
        mass_y: The mass of its second daughter, in TeV.
        width: The scale of the peak in the dijet mass, in TeV. About 60% of the signal lies within one width.
        window: Draw all events, background and signal, between these two dijet masses, in TeV.
        labels: Whether to write the label column (1 for signal).

    Returns:
        The path of the file.
    """
    _check_counts(background, signal, seed)
    _check_resonance(resonance, mass_x, mass_y, width)
    low, high = _mass_range(window)
    total = background + signal
    background_rng, signal_rng, order_rng, weight_rng = np.random.default_rng(seed).spawn(4)

    def chunks() -> Iterator[np.ndarray]:
        signal_left = signal
        with progress("Simulating events", total) as advance:
            for left in range(total, 0, -_CHUNK):
                n = min(left, _CHUNK)
                n_signal = int(order_rng.hypergeometric(signal_left, left - signal_left, n))
                signal_left -= n_signal
                label = order_rng.permutation(n) < n_signal
                rows = np.empty((n, len(COLUMNS)))
                rows[~label] = background_events(background_rng, n - n_signal, (low, high))
                rows[label] = signal_events(signal_rng, n_signal, (low, high), resonance, width, (mass_x, mass_y))
                yield np.column_stack([rows, label]) if labels else rows
                advance(n)

    if Path(out).suffix.lower() == ".root":
        return write_ntuple(out, chunks(), total, weight_rng)
    settings = {"resonance": resonance, "mass_x": mass_x, "mass_y": mass_y, "width": width, "low": low, "high": high}
    provenance = {"origin": "sigma-lightning toy simulation", "seed": str(seed), **settings}
    return write_table(out, [*COLUMNS, "label"] if labels else COLUMNS, chunks(), provenance)


def _check_counts(background: int, signal: int, seed: int) -> None:
    for name, value in {"background": background, "signal": signal, "seed": seed}.items():
        if not isinstance(value, Integral) or value < 0:
            raise SigmaError(f"{name} is {value!r}. Give a whole number, 0 or more.")
    if not 0 < background + signal <= MAX_EVENTS:
        raise SigmaError(
            f"background and signal add up to {background + signal:,} events. Ask for 1 to {MAX_EVENTS:,} in all."
        )


def _check_resonance(resonance: float, mass_x: float, mass_y: float, width: float) -> None:
    low, high = MASS_RANGE
    if not low < resonance < high:
        raise SigmaError(f"resonance is {resonance}. Give a mass in TeV between {low} and {high}.")
    limit = MAX_JET_MASS_SHARE * resonance
    if not (mass_x > 0 and mass_y > 0 and mass_x + mass_y <= limit):
        raise SigmaError(
            f"mass_x and mass_y are {mass_x} and {mass_y}. Give positive masses in TeV that add up to at most "
            f"{limit:g}, which is {MAX_JET_MASS_SHARE:.0%} of the resonance's mass."
        )
    if not _MIN_WIDTH <= width <= resonance:
        raise SigmaError(f"width is {width}. Give a width in TeV from {_MIN_WIDTH} to the resonance's mass.")


def _mass_range(window: tuple[float, float] | None) -> tuple[float, float]:
    if window is None:
        return MASS_RANGE
    low, high = MASS_RANGE
    if len(window) != 2 or not low <= window[0] < window[1] <= high:
        raise SigmaError(f"window is {window}. Give two rising dijet masses in TeV, from {low} to {high}.")
    return window[0], window[1]
