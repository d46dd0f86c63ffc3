"""Ways to cut the events in two by a column, such as the run."""

from dataclasses import dataclass

import numpy as np

MISSING = -1


@dataclass(frozen=True)
class Split:
    """Two halves of the events.

    Attributes:
        column: What decides between them.
        names: The values that each holds, in words.
        side: For each event 0 or 1, or `MISSING` where it has no value.
        order: The events by rising value, if the column only counts them and the user has not asked for it.
    """

    column: str
    names: tuple[str, str]
    side: np.ndarray
    order: np.ndarray | None = None


def _span(values: np.ndarray) -> str:
    first, last = (
        f"{each:.6g}" if isinstance(each, float) and each % 1 else str(each) for each in values[[0, -1]].tolist()
    )
    first, last = (text.removesuffix(".0") if values.dtype.kind == "f" else text for text in (first, last))
    return first if len(values) == 1 else f"{first} to {last}"


def splits_of(column: str, values: np.ndarray, is_default: bool) -> list[Split]:
    """The lower half against the upper, and the middle half against the rest. Equal values stay together.

    The second finds a period that the first has cut in two. A column with a single value gives neither.
    """
    is_there = np.isfinite(values) if values.dtype.kind == "f" else values != "" if values.dtype.kind == "U" else True
    rows = np.flatnonzero(np.broadcast_to(is_there, values.shape))
    distinct, numbers, counts = np.unique(values[rows], return_inverse=True, return_counts=True)
    if len(distinct) < 2:
        return []
    low, middle, high = (1 + np.abs(counts.cumsum()[:-1] - share * len(rows)).argmin() for share in (0.25, 0.5, 0.75))
    order = rows[np.argsort(numbers, kind="stable")] if is_default and len(distinct) > len(rows) / 10 else None

    def split(first: int, stop: int, rest: str) -> Split:
        side = np.full(len(values), MISSING, np.int8)
        side[rows] = (numbers < first) | (numbers >= stop)
        return Split(column, (_span(distinct[first:stop]), rest), side, order)

    found = [split(0, middle, _span(distinct[middle:]))]
    return [*found, split(low, high, "the rest")] if low < high else found


def holds_only_peaks(order: np.ndarray, in_a_peak: np.ndarray, weight: np.ndarray, events: float) -> bool:
    """Whether half of a peak's `events` follow each other in this order, with under half of the usual rows between.

    That is how a simulated signal lies at the end of a file. A period of recording has its background too.
    """
    gains = np.r_[0, np.cumsum(in_a_peak[order] - 1 + (1 - in_a_peak.mean()) / 2)]
    stop = int(np.argmax(gains - np.minimum.accumulate(gains)))
    stretch = order[np.argmin(gains[: stop + 1]) : stop]
    return bool(weight[stretch] @ in_a_peak[stretch] > events / 2)
