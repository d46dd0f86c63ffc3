"""Where the model is read outside a window, and with what weights.

Every interpolation is a least-squares polynomial through anchor masses. With the two anchors of the paper and
degree one, the weights are its ξ and 1 - ξ.
"""

import itertools
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.solvers import Solver
from sigma_lightning.templates.methods import Method

Side = tuple[int, int]  # a mass, and -1 for below the window or 1 for above it
MIN_SIDEBAND_EVENTS = 50
MIN_SIDEBAND_SHARE = 0.02  # of the window's events
EVENTS_FOR_A_SHORTCUT = 20_000  # the templates of fewer would not repay its fit
_MIN_EVENTS_BEYOND = MIN_SIDEBAND_EVENTS // 5  # past the farthest anchor
_MOST_ANCHORS_IN_A_BOX = 4  # on each side along each mass, where there are several masses
_ALONG_A_FACE = (-0.25, 0.0, 0.25)  # where the anchors beside a face of a box lie, in widths from its centre


class SidebandError(SigmaError):
    """The data cannot support a template for this window. A scan skips it."""


@dataclass(frozen=True)
class Sampling:
    """How templates are drawn. Distances are in units of the window's width.

    Args:
        solver: The solver that carries noise to events.
        oversample: Template events for each data event in the window, unless a number is asked for.
        offset: `context` and `linear` read the model this far outside each edge; 0.25 is the paper's 3.2 and 3.8.
        reach: `polynomial` reads the model from each edge to this far beyond it.
        anchors: Number of `polynomial` anchors on each side.
        degree: Degree of the `polynomial` fit.
        shortcut: From 20,000 data events on, fit a solver with fewer evaluations to the flow. It stands in for
            `solver` if that has fixed steps, and a test finds it the more exact of the two.
    """

    solver: Solver = Solver()
    oversample: float = 3.0
    offset: float = 0.25
    reach: float = 0.75
    anchors: int = 12
    degree: int = 1
    shortcut: bool = True

    def __post_init__(self) -> None:
        if min(self.oversample, self.reach) <= 0 or self.offset < 0 or not 0 <= self.degree < 2 * self.anchors:
            raise SigmaError("Sampling needs oversample > 0, reach > 0, offset >= 0 and 0 <= degree < 2 × anchors.")

    def tries_shortcut(self, events: int) -> bool:
        return self.shortcut and self.solver.method != "adaptive" and events >= EVENTS_FOR_A_SHORTCUT


def stored_sampling(config: dict[str, Any], changes: dict[str, Any] | None = None) -> Sampling:
    """The `sampling` section of a run's config, with any `changes`. A run from before the shortcut goes without it."""
    stored, changes = {"shortcut": False, **config["sampling"]}, changes or {}
    try:
        return Sampling(**{**stored, **changes, "solver": Solver(**{**stored["solver"], **changes.get("solver", {})})})
    except TypeError as error:
        raise SigmaError(f"The sampling settings are not valid ({error}). They have the form {stored}.") from error


def with_whole_sampling(config: dict[str, Any]) -> dict[str, Any]:
    """A run's config for a further command, in which no newer default may fill what that section leaves open."""
    return {**config, "sampling": asdict(stored_sampling(config))}


class Stencil:
    """The anchors of one window. They lie on its edges or outside it, never strictly inside.

    Two-point methods have an anchor beyond each face of the box. `polynomial` has a grid all around it. There are none
    on a side that is `lacking`, and the polynomial is then extrapolated from the others.
    """

    def __init__(self, window: Window, method: Method, sampling: Sampling, lacking: Collection[Side] = ()) -> None:
        self.window = window
        low, high = np.array(window.low), np.array(window.high)
        self.centre, self.width = (low + high) / 2, high - low
        k = len(low)
        if method == "polynomial":
            self.degree, self.distance = sampling.degree, sampling.reach
            count = sampling.anchors if k == 1 else min(sampling.anchors, _MOST_ANCHORS_IN_A_BOX)
            outer = 0.5 + np.linspace(0, sampling.reach, count)
            grid = np.array(list(itertools.product([*-outer[::-1], *_ALONG_A_FACE, *outer], repeat=k)))
            points = grid[np.abs(grid).max(1) >= 0.5]
        else:
            self.degree, self.distance = 1, sampling.offset
            points = (0.5 + sampling.offset) * np.concatenate([-np.eye(k), np.eye(k)])
        for axis, sign in lacking:
            points = points[sign * points[:, axis] < 0.5]
        while lacking and np.linalg.matrix_rank(design := self._monomials(points)) < design.shape[1]:
            self.degree -= 1
        self.masses = self.centre + points * self.width
        self._fit = np.linalg.pinv(self._monomials(points))

    @classmethod
    def supported(
        cls, window: Window, method: Method, sampling: Sampling, mass: np.ndarray, names: tuple[str, ...]
    ) -> "Stencil":
        """On the sides that the data populate. Each mass needs one."""
        lacking = cls(window, method, sampling).lacking(mass, names)
        for (axis, sign), reason in lacking.items():
            if (axis, -sign) in lacking:
                raise SidebandError(reason)
        return cls(window, method, sampling, lacking)

    def _monomials(self, points: np.ndarray) -> np.ndarray:
        powers = itertools.product(range(self.degree + 1), repeat=points.shape[1])
        return np.stack([np.prod(points**power, axis=1) for power in powers if sum(power) <= self.degree], axis=1)

    def weights(self, mass: np.ndarray) -> np.ndarray:
        """Weights (n, a) on the anchors for events at `mass` (n, k): w = φ(u) A⁺, with u = (mass - centre) / width.

        φ(u) is the row of monomials up to the degree, A has that row for each anchor, and A⁺ is its pseudoinverse.
        """
        return self._monomials((mass - self.centre) / self.width) @ self._fit

    def check(self, mass: np.ndarray, names: tuple[str, ...]) -> None:
        """Refuse a window unless the data populate both sidebands out to the farthest anchor."""
        for reason in self.lacking(mass, names).values():
            raise SidebandError(reason)

    def lacking(self, mass: np.ndarray, names: tuple[str, ...]) -> dict[Side, str]:
        """The sides with too few events, each with the reason."""
        position, found = (mass - self.centre) / self.width, {}
        within = np.abs(position) < 0.5
        needed = max(MIN_SIDEBAND_EVENTS, round(MIN_SIDEBAND_SHARE * within.all(1).sum()))
        for (axis, name), (sign, side) in itertools.product(enumerate(names), [(-1, "below"), (1, "above")]):
            outward = sign * position[np.delete(within, axis, 1).all(1), axis] - 0.5
            count = np.count_nonzero((outward >= 0) & (outward <= max(self.distance, 0.5)))
            reaching = np.count_nonzero(outward >= self.distance)
            if count < needed or reaching < _MIN_EVENTS_BEYOND:
                anchor = self.centre[axis] + sign * (0.5 + self.distance) * self.width[axis]
                found[axis, sign] = (
                    f"The window {self.window} has too little sideband {side} it in {name}: {count:,} events "
                    f"({needed:,} are needed), and {reaching:,} beyond the farthest anchor at {anchor:.4g} "
                    f"({_MIN_EVENTS_BEYOND} are needed). Move the window inward or make it narrower."
                )
        return found
