"""A figure is one cell of a table: a statistic of the numbers that the seeds of a case have measured."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Statistic = Literal["median", "mean", "width", "central width", "largest", "smallest", "share", "number", "count"]
MOST_LISTED_SEEDS = 10  # beyond these a median is stored without each seed's value
_ONE_SIGMA = 0.158655, 0.841345
_MEDIAN_ERROR = math.sqrt(math.pi / 2)  # in errors of the mean, for normal values


@dataclass(frozen=True)
class Figure:
    """A `value` that summarises `count` numbers, with its standard `error` where those numbers give one."""

    value: float
    count: int | None = None
    error: float | None = None
    by_seed: dict[int, float] | None = None


def share_error(hits: float, count: int) -> float:
    """The binomial error of a share. Laplace's rule keeps it above zero where all or none are hits."""
    share = (hits + 1) / (count + 2)
    return math.sqrt(share * (1 - share) / count)


def _value_and_error(statistic: Statistic, values: np.ndarray) -> tuple[float | None, float | None]:
    count = len(values)
    deviation = float(values.std(ddof=1)) if count > 1 else None
    mean_error = None if deviation is None else deviation / math.sqrt(count)
    match statistic:
        case "median":
            return np.median(values), mean_error and _MEDIAN_ERROR * mean_error
        case "mean":
            return values.mean(), mean_error
        case "width":
            return deviation, deviation and deviation / math.sqrt(2 * (count - 1))
        case "central width":  # half of the range of the central 68%, which outliers do not move
            width = np.ptp(np.quantile(values, _ONE_SIGMA)) / 2
            return (width, width / math.sqrt(count)) if count > 1 else (None, None)
        case "largest":
            return values.max(), None
        case "smallest":
            return values.min(), None
        case "share":  # of the values that are true
            return values.mean(), share_error(values.sum(), count)
        case "number":  # of the values that are true
            return values.sum(), count * share_error(values.sum(), count)
        case "count":  # of all values
            return count, math.sqrt(count)
    raise ValueError(f"There is no statistic {statistic!r}.")


def summarise(statistic: Statistic, measured: Mapping[int, Sequence[float]]) -> Figure | None:
    """The figure of the numbers that each seed has `measured`, or None if they are too few for it."""
    values = np.array([value for own in measured.values() for value in own], float)
    if not len(values) and statistic != "count":
        return None
    value, error = _value_and_error(statistic, values)
    if value is None:
        return None
    is_listed = statistic == "median" and len(values) <= MOST_LISTED_SEEDS and max(map(len, measured.values())) == 1
    by_seed = {seed: _rounded(own[0]) for seed, own in measured.items() if own} if is_listed else None
    return Figure(_rounded(value), len(values), None if error is None else _rounded(error, 3), by_seed)


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")
