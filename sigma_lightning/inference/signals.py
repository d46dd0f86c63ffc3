"""A signal in a window's bins: one of the scan's own peaks, or a simulated one with its uncertainties."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr
from scipy.stats import iqr

from sigma_lightning.errors import SigmaError

_LARGEST_ERROR = 0.5
_LARGEST_SHIFT = 1.5  # in widths of the peak. Beyond it, mixing histograms no longer moves one
_KERNELS = 500  # at most, at even quantiles of the masses
_OWN_SHAPE = 200  # simulated events in a category, at which its own shape counts as much as the whole signal's


@dataclass(frozen=True)
class Signal:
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
    def of_peak(cls, shares: np.ndarray, scale: float = 0.0) -> "Signal":
        """One of the scan's own signals; see `Categories.scales`. At scale 0, all of it passes every cut."""

        def passing(kept: float) -> float:
            return kept / (kept + scale) * (1 + scale) if kept else 0.0

        return cls(lambda loose, tight: shares[None] * (passing(loose) - passing(tight)))


def width_of(mass: np.ndarray) -> float:
    """σ, from the quartiles."""
    return float(iqr(mass, scale="normal"))


def _smoothed(mass: np.ndarray, edges: np.ndarray, bandwidth: float) -> np.ndarray:
    """The shares between each row of `edges`, under Gaussian kernels. A fit takes a histogram's noise for shape."""
    points = mass if len(mass) <= _KERNELS else np.quantile(mass, (np.arange(_KERNELS) + 0.5) / _KERNELS)
    return np.diff(ndtr((edges[..., None] - points) / bandwidth).mean(-1))


@dataclass(frozen=True)
class Errors:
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
        if (shift := self.position_error * abs(np.median(mass))) > _LARGEST_SHIFT * width_of(mass):
            raise SigmaError(
                f"--position_error moves the peak of {name} by {shift:.3g}, and its width is {width_of(mass):.3g}. The "
                f"fit can follow {_LARGEST_SHIFT} widths. Set limits on shifted signals, and quote the largest."
            )

    def signal(self, mass: np.ndarray, ranks: np.ndarray, bins: np.ndarray) -> Signal:
        """Between the edges `bins`, from simulated masses and the ranks of those that no classifier was taught, or NaN.

        The kernels' width follows Silverman's rule, and is at least half of any rounding.
        """
        centre, edges, shapes = np.median(mass), [bins], []
        if error := self.position_error:
            shapes.append("signal_position")
            edges += [bins - sign * error * centre for sign in (-1, 1)]
        if error := self.width_error:
            shapes.append("signal_width")
            edges += [centre + (bins - centre) / (1 + sign * error) for sign in (-1, 1)]
        steps, ranked = np.diff(np.unique(mass)), int(np.isfinite(ranks).sum())
        least = max(np.median(steps) / 2 if len(steps) else 0, 1e-6 * np.ptp(bins))

        def shape(own: np.ndarray) -> np.ndarray:
            return _smoothed(own, np.array(edges), max(least, 0.9 * width_of(mass) * len(own) ** -0.2))

        whole = shape(mass)

        def between(loose: float, tight: float) -> np.ndarray:
            own = mass[(ranks <= loose) & ((ranks > tight) | (tight == 0))]
            if len(own) in (0, ranked):
                return whole * len(own) / ranked
            return (len(own) * shape(own) + _OWN_SHAPE * whole) / (len(own) + _OWN_SHAPE) * len(own) / ranked

        return Signal(between, tuple(shapes), {"signal_yield": self.yield_error} if self.yield_error else {}, ranked)
