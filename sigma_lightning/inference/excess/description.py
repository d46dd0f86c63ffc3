"""What each excess of a scan is like."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.inference.excess.columns import ExcessColumn, describe_column
from sigma_lightning.inference.excess.purity import Scored
from sigma_lightning.inference.excess.signal_weights import SignalWeights
from sigma_lightning.inference.excess.subtraction import Subtraction, bins_of_events
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.machine import cores

_EVENTS_IN_THREADS = 6_000_000  # all together. Each thread holds some twenty copies of a column
Scorer = Callable[[ScanPeak, Events], Scored | None]  # the events as a peak's classifier sees them, if it has one


@dataclass(frozen=True)
class Excess:
    """The events of one peak.

    Attributes:
        peak: The peak.
        number: Its place in the scan's list, from 1, or 0 if it is not listed. Its columns are then not described.
        weights: With which they stand for it.
        features: Its distribution in each feature, from the one that differs most from the background.
        shown: The same in each further column of numbers, in their order.
    """

    peak: ScanPeak
    number: int
    weights: SignalWeights
    features: Sequence[ExcessColumn]
    shown: Sequence[ExcessColumn]

    @property
    def events(self) -> tuple[float, float]:
        """How many of the peak's events those distributions hold, and the error of that."""
        return float(self.weights.signal.sum()), self.weights.total_error


def numeric_columns(events: Events, shown: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The features, and the shown columns that hold numbers."""
    features = dict(zip(events.feature_names, events.features.T, strict=True))
    return features | {name: column for name, column in shown.items() if column.dtype.kind != "U"}


def describe_excesses(
    scan: ScanResult, events: Events, shown: Mapping[str, np.ndarray], scorer: Scorer
) -> list[Excess]:
    """The listed peaks of a scan of these `events`, or else its highest excess. One without events is left out."""
    bins, columns = bins_of_events(scan.search.spectrum, events.mass), numeric_columns(events, shown)

    def described(name: str, weights: SignalWeights) -> ExcessColumn | None:
        return describe_column(name, columns[name][weights.rows].astype(float), weights)

    with ThreadPoolExecutor(max(1, min(cores(), _EVENTS_IN_THREADS // len(events)))) as pool:
        fits, found = [], []
        for number, peak in enumerate(scan.peaks, 1) if scan.peaks else [(0, scan.highest)]:
            if peak is not None and (subtraction := Subtraction.of(scan, peak, bins)) is not None:
                scored = scorer(peak, near := events[subtraction.rows])  # a user's classifier stays in this thread
                fit = pool.submit(SignalWeights.of, subtraction, near, scored, peak.seen_in != "spectrum")
                fits.append((peak, number, fit))
        for peak, number, fit in fits:
            own = [*filter(None, pool.map(partial(described, weights=fit.result()), columns if number else ()))]
            features = sorted((each for each in own if each.name not in shown), key=lambda each: -each.separation)
            found.append(Excess(peak, number, fit.result(), features, [each for each in own if each.name in shown]))
    return found
