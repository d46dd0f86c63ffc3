"""Where the model is read outside a window, and with what weights.

Every interpolation is a least-squares polynomial through anchor masses. With the two anchors of the paper and
degree one, the weights are its ξ and 1 - ξ.
"""

import itertools
from collections.abc import Collection

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import Sampling
from sigma_lightning.thresholds import THRESHOLDS

_ANCHORS = THRESHOLDS.anchors
Side = tuple[int, int]  # a mass, and -1 for below the window or 1 for above it


class SidebandError(SigmaError):
    """The data cannot support a template for this window. A scan skips it."""


class Stencil:
    """The anchors of one window. They lie on its edges or outside it, never strictly inside.

    Two-point methods have an anchor beyond each side of the window. `polynomial` has a grid around it. There are none
    on a side that is `lacking`, and the polynomial is then extrapolated from the others.
    """

    def __init__(self, window: Window, method: Method, sampling: Sampling, lacking: Collection[Side] = ()) -> None:
        self.window = window
        low, high = np.array(window.low), np.array(window.high)
        self.centre, self.width = (low + high) / 2, high - low
        k = len(low)
        if method == "polynomial":
            self.degree, self.distance = sampling.degree, sampling.reach
            count = sampling.anchors if k == 1 else min(sampling.anchors, _ANCHORS.most_along_a_mass)
            outer = 0.5 + np.linspace(0, sampling.reach, count)
            grid = np.array(list(itertools.product([*-outer[::-1], *_ANCHORS.along_a_face, *outer], repeat=k)))
            points = grid[np.abs(grid).max(1) >= 0.5]
        else:
            self.degree, self.distance = 1, sampling.offset
            points = (0.5 + sampling.offset) * np.concatenate([-np.eye(k), np.eye(k)])
        for axis, sign in lacking:
            points = points[sign * points[:, axis] < 0.5]
        while lacking and np.linalg.matrix_rank(design := self._monomials(points)) < design.shape[1]:
            self.degree -= 1
        self.masses = self.centre + points * self.width
        self.inverse = np.linalg.pinv(self._monomials(points))

    @classmethod
    def supported(
        cls, window: Window, method: Method, sampling: Sampling, mass: np.ndarray, names: tuple[str, ...]
    ) -> "Stencil":
        """The stencil with anchors only on the sides that the data populate. Each mass needs one such side."""
        lacking = cls(window, method, sampling).lacking(mass, names)
        for (axis, sign), reason in lacking.items():
            if (axis, -sign) in lacking:
                raise SidebandError(reason)
        return cls(window, method, sampling, lacking)

    def _monomials(self, points: np.ndarray) -> np.ndarray:
        powers = itertools.product(range(self.degree + 1), repeat=points.shape[1])
        return np.stack([np.prod(points**power, axis=1) for power in powers if sum(power) <= self.degree], axis=1)

    def terms(self, mass: np.ndarray) -> np.ndarray:
        """φ(u) for events at `mass` (n, k): the monomials of u = (mass - centre) / width up to the degree.

        An event's weights on the anchors are φ(u) A⁺. A has that row for each anchor, and A⁺ is the `inverse`.
        """
        return self._monomials((mass - self.centre) / self.width)

    def check(self, mass: np.ndarray, names: tuple[str, ...]) -> None:
        """Refuse a window unless the data populate both sidebands out to the farthest anchor."""
        for reason in self.lacking(mass, names).values():
            raise SidebandError(reason)

    def lacking(self, mass: np.ndarray, names: tuple[str, ...]) -> dict[Side, str]:
        """The sides with too few events, each with the reason."""
        low, high, found = np.array(self.window.low), np.array(self.window.high), {}
        within = (mass > low) & (mass < high)
        needed = max(_ANCHORS.sideband_events, round(_ANCHORS.sideband_share * np.count_nonzero(within.all(1))))
        for (axis, name), (sign, side) in itertools.product(enumerate(names), [(-1, "below"), (1, "above")]):
            along = mass[np.delete(within, axis, 1).all(1), axis] if len(names) > 1 else mass[:, 0]
            edge, beyond = (low[axis], np.less_equal) if sign < 0 else (high[axis], np.greater_equal)
            anchor, end = (edge + sign * each * self.width[axis] for each in (self.distance, max(self.distance, 0.5)))
            count = np.count_nonzero(beyond(along, edge) & beyond(end, along))
            reaching = np.count_nonzero(beyond(along, anchor))
            if count < needed or reaching < _ANCHORS.events_beyond:
                found[axis, sign] = (
                    f"The window {self.window} has too little sideband {side} it in {name}: {count:,} events "
                    f"({needed:,} are needed), and {reaching:,} beyond the farthest anchor at {anchor:.4g} "
                    f"({_ANCHORS.events_beyond} are needed). Move the window inward or make it narrower."
                )
        return found
