"""A signal in some bins, its stated errors, and the peak that its events form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.limits.histfactory import Channel
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.thresholds import THRESHOLDS

_LARGEST_ERROR = 0.5


Ends = tuple[float, float]  # at -1σ and at +1σ


@dataclass(frozen=True)
class BinnedSignal:
    """A signal in some bins. Its functions take a cut that events pass and one that they fail.

    A cut is the share of the background that it keeps.

    Attributes:
        between: The share of the signal in each bin. The first row is nominal, and two follow for each of `shapes`, at
            -1σ and +1σ.
        shapes: The names of those uncertainties.
        scales: The relative errors of its size, by name.
        factors: What some of the `shapes` multiply its size by.
        error: The relative error of its size from the number of simulated events.
    """

    between: Callable[[float, float], np.ndarray]
    shapes: tuple[str, ...] = ()
    scales: Mapping[str, float] = field(default_factory=dict)
    factors: Callable[[float, float], Mapping[str, Ends]] = lambda *_: {}
    error: Callable[[float, float], float] = lambda *_: 0.0

    @classmethod
    def of_peak(cls, shares: np.ndarray, cuts: Sequence[float] = (), parts: np.ndarray = np.ones(1)) -> "BinnedSignal":
        """A peak with these `shares` in the bins, and these `parts` in the categories that the `cuts` make."""

        def passing(kept: float) -> float:
            return float(parts[np.array([1.0, *cuts]) <= kept].sum()) if kept else 0.0

        return cls(lambda loose, tight: shares[None] * (passing(loose) - passing(tight)))

    def channel(
        self, name: str, cuts: tuple[float, float], counts: np.ndarray, masses: np.ndarray, observed: np.ndarray
    ) -> Channel:
        """The channel between two cuts, without its background. One event adds `counts`, in the rows of `between`.

        A variation's factor is taken out of its shape, so that the size goes on geometrically beyond ±1σ.
        """
        error, factors = self.error(*cuts), self.factors(*cuts)
        statistics = {f"statistics_{name}": error} if error > THRESHOLDS.signal_limits.notable_error else {}
        shapes = {
            own: ends / np.array(factors.get(own, (1, 1)))[:, None]
            for own, ends in zip(self.shapes, counts[1:].reshape(-1, 2, len(observed)), strict=True)
        }
        scales = {**self.scales, **statistics}
        return Channel(name, masses, observed, counts[0], shapes=shapes, scales=scales, factors=factors)


def quantiles(values: np.ndarray, weights: np.ndarray, levels: Sequence[float] | np.ndarray) -> np.ndarray:
    """The values below which these shares of the weights lie. Some weights may be negative."""
    order = np.argsort(values, kind="stable")
    below = np.maximum.accumulate(weights[order].cumsum() - weights[order] / 2)
    return np.interp(np.multiply(levels, weights.sum()), below, values[order])


def peak_of_events(mass: np.ndarray, weight: np.ndarray | None = None) -> MassPeak:
    """The peak that masses (n, k) form: their medians, and σ from their quartiles."""
    weight = np.ones(len(mass)) if weight is None else weight
    low, centre, high = np.transpose([quantiles(own, weight, [0.25, 0.5, 0.75]) for own in mass.T])
    return MassPeak.at(centre, np.maximum((high - low) / (2 * ndtri(0.75)), 1e-9 * np.abs(centre) + 1e-300))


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

    @property
    def scales(self) -> dict[str, float]:
        return {"signal_yield": self.yield_error} if self.yield_error else {}

    @property
    def shapes(self) -> tuple[str, ...]:
        return ("signal_position",) * bool(self.position_error) + ("signal_width",) * bool(self.width_error)

    def varied(self, bins: np.ndarray, centre: float) -> np.ndarray:
        """The edges in one mass as they are, and as each of the `shapes` moves them against the peak."""
        moved = [bins - sign * self.position_error * centre for sign in (-1, 1) if self.position_error]
        scaled = [centre + (bins - centre) / (1 + sign * self.width_error) for sign in (-1, 1) if self.width_error]
        return np.array([bins, *moved, *scaled])
