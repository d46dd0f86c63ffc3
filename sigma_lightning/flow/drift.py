"""A change of coordinates that follows the features as they drift with the mass."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import ndtr, ndtri
from torch import Tensor, nn

from sigma_lightning.flow.field import Anchors
from sigma_lightning.flow.marginals import interpolate
from sigma_lightning.flow.smoothing import smooth

_MOST_CELLS = 400
_BRIDGE_WEIGHT = 0.2


@dataclass(frozen=True)
class Bridge:
    """The splines as refitted without a window, and the anchors that tie them to the flow's own coordinates."""

    coefficients: Tensor
    anchors: Anchors


def _cells(mass: np.ndarray, count: int) -> list[np.ndarray]:
    """Indices of about `count` boxes in mass with equal numbers of events."""
    parts = max(1, int(count ** (1 / mass.shape[1])))
    cells = [np.arange(len(mass))]
    for column in mass.T:
        cells = [part for cell in cells for part in np.array_split(cell[np.argsort(column[cell], stable=True)], parts)]
    return cells


class Drift(nn.Module):
    """Maps the quantiles of each feature at mass m onto those of a unit normal.

    Each quantile is a natural cubic spline in m with a few knots over the whole spectrum (a sum of such splines
    for several masses). This takes out what makes interpolation hard: a kinematic edge that moves with the mass
    stands still in the new coordinates, and the flow learns the remainder. A resonance bends the splines a little,
    so a template uses a `bridge` over its window instead.

    Args:
        features: Number of features.
        masses: Number of resonant features.
        knots: Knots of each spline.
    """

    LEVELS = 33
    knots: Tensor
    scores: Tensor
    coefficients: Tensor
    centres: Tensor
    table: Tensor

    def __init__(self, features: int, masses: int, knots: int) -> None:
        super().__init__()
        self.register_buffer("knots", torch.linspace(-1, 1, knots).repeat(masses, 1))
        self.register_buffer("scores", torch.linspace(-3, 3, self.LEVELS))
        self.register_buffer("coefficients", torch.zeros(1 + masses * (knots - 1), features, self.LEVELS))
        self.coefficients[0] = self.scores
        # What the splines were fitted to: the quantiles in narrow cells of mass. Unused rows stay NaN.
        self.register_buffer("centres", torch.full((_MOST_CELLS, masses), torch.nan))
        self.register_buffer("table", torch.zeros(_MOST_CELLS, features, self.LEVELS))

    def _basis(self, m: Tensor) -> Tensor:
        m = m.clamp(self.knots[:, 0], self.knots[:, -1])[..., None]
        cubes = (m - self.knots[:, :-1]).clamp(min=0) ** 3 / (self.knots[:, -1:] - self.knots[:, :-1]).clamp(min=1e-6)
        splines = torch.cat([m, cubes[..., :-1] - cubes[..., -1:]], dim=-1)
        return torch.cat([torch.ones_like(m[:, 0]), splines.flatten(1)], dim=1)

    def _roughness(self) -> Tensor:
        """For each inner knot, how far the spline there lies from the chord between the knots beside it."""
        rows = []
        for axis, knots in enumerate(self.knots):
            points = self.knots[:, 0].repeat(len(knots), 1)
            points[:, axis] = knots
            basis, share = self._basis(points), (knots[1:-1] - knots[:-2]) / (knots[2:] - knots[:-2]).clamp(min=1e-6)
            rows.append(basis[1:-1] - torch.lerp(basis[:-2], basis[2:], share[:, None]))
        return torch.cat(rows)

    def fit(self, z: Tensor, m: Tensor) -> None:
        mass, values = m.numpy(), z.numpy()
        cells = _cells(mass, min(_MOST_CELLS, len(mass) // 150))
        if len(cells) < len(self.coefficients):
            return  # too few events to measure a drift: the map stays the identity
        reach = min(3.0, -ndtri(3 / len(cells[0])))
        self.scores[:] = torch.linspace(-reach, reach, self.LEVELS)
        outermost = -ndtri(0.5 / len(cells) ** (1 / mass.shape[1]))
        levels = ndtr(np.linspace(-outermost, outermost, self.knots.shape[1]))
        self.knots[:] = torch.from_numpy(np.quantile(mass, levels, axis=0).T)
        levels = ndtr(self.scores.numpy())
        for i, cell in enumerate(cells):
            self.centres[i] = torch.from_numpy(np.median(mass[cell], axis=0))
            self.table[i] = torch.from_numpy(np.quantile(values[cell], levels, axis=0, method="median_unbiased").T)
        self.coefficients[:] = self._splines(self.table, torch.ones(_MOST_CELLS))

    def _splines(self, table: Tensor, trust: Tensor) -> Tensor:
        used = self.centres[:, 0].isfinite().cpu()
        if not used.any():
            return self.coefficients
        design, weights = self._basis(self.centres).cpu().double()[used].numpy(), trust[used, None].numpy()
        roughness = self._roughness().cpu().double().numpy()
        fits = [smooth(design, target.double().numpy(), weights, roughness) for target in table.cpu()[used].unbind(1)]
        return torch.from_numpy(np.stack(fits, axis=1)).to(self.coefficients)

    def refit(self, inside: Tensor, anchors: Anchors) -> Tensor:
        """Coefficients fitted without the cells marked `inside`, for which `anchors` has weights.

        Those cells are replaced by the interpolation from the anchors, at a weight that matters only where a
        window is so wide that nothing else holds the splines.
        """
        table = self.table.clone()
        table[inside] = torch.tensordot(anchors.weights @ self._basis(anchors.masses), self.coefficients, 1)
        return self._splines(table, torch.where(inside.cpu(), _BRIDGE_WEIGHT, 1.0))

    def _tables(self, m: Tensor, bridge: Bridge | None = None) -> tuple[Tensor, Tensor]:
        """Rising quantiles and their scores, (n, d, levels + 2). The two added ends continue with slope one."""
        basis, coefficients = self._basis(m), self.coefficients
        if bridge is not None:  # the refit at m, plus its difference from the fit as interpolated from the anchors
            basis = torch.cat([basis, bridge.anchors.weights @ self._basis(bridge.anchors.masses)], dim=1)
            coefficients = torch.cat([bridge.coefficients, coefficients - bridge.coefficients])
        fitted = torch.tensordot(basis, coefficients, 1)
        least = 0.02 * (self.scores[1] - self.scores[0])
        rising = nn.functional.pad(fitted.diff().clamp(min=least).cumsum(-1), (1, 0))
        middle = slice(self.LEVELS // 2, self.LEVELS // 2 + 1)
        quantiles = rising + (fitted[..., middle] - rising[..., middle])
        quantiles, scores = (torch.cat([q[..., :1] - 1, q, q[..., -1:] + 1], -1) for q in (quantiles, self.scores))
        return quantiles, scores.expand_as(quantiles)

    def forward(self, z: Tensor, m: Tensor) -> tuple[Tensor, Tensor]:
        image, slope = interpolate(z[..., None], *self._tables(m))
        return image[..., 0], slope.log().sum((1, 2))

    def inverse(self, image: Tensor, m: Tensor, bridge: Bridge | None = None) -> Tensor:
        quantiles, scores = self._tables(m, bridge)
        return interpolate(image[..., None], scores, quantiles)[0][..., 0]
