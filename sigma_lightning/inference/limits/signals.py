"""A signal in a window's bins: one of the scan's own peaks, or a simulated one with its uncertainties."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr
from scipy.stats import iqr

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

_LARGEST_ERROR = 0.5


@dataclass(frozen=True)
class BinnedSignal:
    """A signal in some bins.

    Attributes:
        between: The share of the signal in each bin that passes one cut and fails another. A cut is the share of the
            background that it keeps. The first row is nominal, and two follow for each of `shapes`, at -1σ and +1σ.
        shapes: The names of those uncertainties.
        scales: The relative errors of its size, by name.
        simulated: The number of events from which the shares are known, if they are not exact.
    """

    between: Callable[[float, float], np.ndarray]
    shapes: tuple[str, ...] = ()
    scales: Mapping[str, float] = field(default_factory=dict)
    simulated: int | None = None

    @classmethod
    def of_peak(cls, shares: np.ndarray, cuts: Sequence[float] = (), parts: np.ndarray = np.ones(1)) -> "BinnedSignal":
        """A peak with these `shares` in the bins, and these `parts` in the categories that the `cuts` make."""

        def passing(kept: float) -> float:
            return float(parts[np.array([1.0, *cuts]) <= kept].sum()) if kept else 0.0

        return cls(lambda loose, tight: shares[None] * (passing(loose) - passing(tight)))


def peak_of_events(mass: np.ndarray) -> MassPeak:
    """The peak that masses (n, k) form: their medians, and σ from their quartiles."""
    centre = np.median(mass, axis=0)
    return MassPeak.at(centre, np.maximum(iqr(mass, axis=0, scale="normal"), 1e-9 * np.abs(centre) + 1e-300))


def _smoothed(mass: np.ndarray, edges: Sequence[np.ndarray], bandwidths: np.ndarray) -> np.ndarray:
    """The shares of the bins under Gaussian kernels, for each row of `edges`. A fit would take noise for shape."""
    groups = (
        np.argsort(np.argsort(mass, axis=0), axis=0)
        * (count := min(len(mass), THRESHOLDS.signal_limits.kernels))
        // len(mass)
    )
    table = np.zeros((count,) * len(edges))
    np.add.at(table, tuple(groups.T), 1 / len(mass))
    table = np.broadcast_to(table, (len(edges[0]), *table.shape))
    for own, group, bounds, bandwidth in zip(mass.T, groups.T, edges, bandwidths, strict=True):
        points = np.bincount(group, own) / np.bincount(group)
        table = np.einsum(
            "vp...,vpb->v...b", table, np.diff(ndtr((bounds[:, None] - points[:, None]) / bandwidth)), optimize=True
        )
    return table.reshape(len(table), -1)


@dataclass(frozen=True)
class SignalErrors:
    """Relative errors on a signal's yield, on the position of its peak, and on its width."""

    yield_error: float = 0.0
    position_error: float = 0.0
    width_error: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= _LARGEST_ERROR:
                raise SigmaError(
                    f"--{name} is {value:g}. Give a share from 0 to {_LARGEST_ERROR}, such as 0.1 for 10%."
                )

    def check(self, mass: np.ndarray, name: str) -> None:
        shape = peak_of_events(mass)
        for shift, width in zip(self.position_error * np.abs(shape.mass), shape.width, strict=True):
            if shift > (most := THRESHOLDS.signal_limits.largest_shift) * width:
                raise SigmaError(
                    f"--position_error moves the peak of {name} by {shift:.3g}, and its width is {width:.3g}. The "
                    f"fit can follow {most} widths. Set limits on shifted signals, and quote the largest."
                )

    def _varied(self, bins: np.ndarray, centre: float) -> np.ndarray:
        """The edges in one mass as they are, and as each uncertainty moves them against the peak."""
        moved = [bins - sign * self.position_error * centre for sign in (-1, 1) if self.position_error]
        scaled = [centre + (bins - centre) / (1 + sign * self.width_error) for sign in (-1, 1) if self.width_error]
        return np.array([bins, *moved, *scaled])

    def signal(self, mass: np.ndarray, ranks: np.ndarray, bins: Edges) -> BinnedSignal:
        """A simulated signal between the edges `bins`, with these uncertainties.

        `ranks` has the tightest cut that each event passes, or NaN if it trained the classifier. The kernels' width
        follows Silverman's rule, and is at least half of any rounding.
        """
        peak, ranked = peak_of_events(mass), int(np.isfinite(ranks).sum())
        edges = [self._varied(*pair) for pair in zip(bins, peak.mass, strict=True)]
        shapes = ["signal_position"] * bool(self.position_error) + ["signal_width"] * bool(self.width_error)
        steps = (np.diff(np.unique(own)) for own in mass.T)
        least = [
            max(np.median(own) / 2 if len(own) else 0, 1e-6 * np.ptp(each))
            for own, each in zip(steps, bins, strict=True)
        ]

        def shape(own: np.ndarray) -> np.ndarray:
            return _smoothed(own, edges, np.maximum(least, 0.9 * np.array(peak.width) * len(own) ** -0.2))

        whole = shape(mass)

        def between(loose: float, tight: float) -> np.ndarray:
            own = mass[(ranks <= loose) & ((ranks > tight) | (tight == 0))]
            if len(own) in (0, ranked):
                return whole * len(own) / ranked
            prior = THRESHOLDS.signal_limits.own_shape_events
            return (len(own) * shape(own) + prior * whole) / (len(own) + prior) * len(own) / ranked

        return BinnedSignal(
            between, tuple(shapes), {"signal_yield": self.yield_error} if self.yield_error else {}, ranked
        )
