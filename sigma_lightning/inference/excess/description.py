"""What each excess of a scan is like."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.inference.excess.columns import ExcessColumn, describe_column
from sigma_lightning.inference.excess.purity import Scored
from sigma_lightning.inference.excess.signal_weights import SignalWeights
from sigma_lightning.inference.excess.subtraction import Subtraction, bins_of_events
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult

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
        return float(self.weights.signal.sum()), self.weights.error(np.ones(len(self.weights.rows)))


def numeric_columns(events: Events, shown: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The features, and the shown columns that hold numbers."""
    features = dict(zip(events.feature_names, events.features.T, strict=True))
    return features | {name: column for name, column in shown.items() if column.dtype.kind != "U"}


def describe_excesses(
    scan: ScanResult, events: Events, shown: Mapping[str, np.ndarray], scorer: Scorer
) -> list[Excess]:
    """The listed peaks of a scan of these `events`, or else its highest excess. One without events is left out."""
    bins, columns, found = bins_of_events(scan.search.spectrum, events.mass), numeric_columns(events, shown), []
    for number, peak in enumerate(scan.peaks, 1) if scan.peaks else [(0, scan.highest)]:
        if peak is None or (subtraction := Subtraction.of(scan, peak, bins)) is None:
            continue
        near = events[subtraction.rows]
        weights = SignalWeights.of(subtraction, near, scorer(peak, near), peak.seen_in != "spectrum")
        own = [
            describe_column(name, each[weights.rows].astype(float), weights) for name, each in columns.items() if number
        ]
        features = sorted((each for each in own if each and each.name not in shown), key=lambda each: -each.separation)
        found.append(Excess(peak, number, weights, features, [each for each in own if each and each.name in shown]))
    return found
