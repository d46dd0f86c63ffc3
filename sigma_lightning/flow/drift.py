"""A change of coordinates that follows the features as they drift with the mass."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import ndtr, ndtri
from torch import Tensor, nn

from sigma_lightning.flow.drift_steps import climbed, library_for, tails
from sigma_lightning.flow.field import Anchors
from sigma_lightning.flow.smoothing import smooth
from sigma_lightning.thresholds import THRESHOLDS

_DRIFT = THRESHOLDS.drift_map
_LEAST_GAP = 1e-6  # stands in for the distance between knots that coincide
_CPU_ROWS = 2048  # mapped at once, so that their quantiles stay in the cache


@dataclass(frozen=True)
class Bridge:
    """The splines as refitted without a window, and the anchors that tie them to the flow's own coordinates."""

    coefficients: Tensor
    anchors: Anchors

    def __getitem__(self, rows: slice) -> "Bridge":
        return Bridge(self.coefficients, self.anchors[rows])


def _cells(mass: np.ndarray, count: int) -> list[np.ndarray]:
    """Indices of about `count` groups in mass with equal numbers of events."""
    parts = max(1, int(count ** (1 / mass.shape[1])))
    cells = [np.arange(len(mass))]
    for column in mass.T:
        ordered = [cell[np.argsort(column[cell], kind="stable")] for cell in cells]
        cells = [part for cell in ordered for part in np.array_split(cell, parts)]
    return cells


def _place_knots(mass: np.ndarray, cells: int, count: int) -> np.ndarray:
    """Knots (masses, count), evenly spaced in each mass's normal score from the first cell's middle to the last's."""
    cells_along_a_mass = cells ** (1 / mass.shape[1])
    outermost = -ndtri(0.5 / cells_along_a_mass)
    levels = ndtr(np.linspace(-outermost, outermost, count))
    return np.quantile(mass, levels, axis=0).T


class Drift(nn.Module):
    """Maps the quantiles of each feature at mass m onto those of a unit normal.

    The map is piecewise linear through the points (q_l(m), s_l), where q_l(m) = Σ_b B_b(m) c_bl is the feature's
    quantile at the level Φ(s_l). `scores` holds s, and `coefficients` holds c.

    Each quantile is a natural cubic spline in m with a few knots over the whole spectrum (a sum of such splines
    for several masses). This takes out what makes interpolation hard: a kinematic edge that moves with the mass
    stands still in the new coordinates, and the flow learns the remainder. A resonance bends the splines a little,
    so a template uses a `bridge` over its window instead.

    Args:
        features: Number of features.
        masses: Number of resonant features.
        knots: Knots of each spline.
    """

    knots: Tensor
    scores: Tensor
    coefficients: Tensor
    centres: Tensor
    table: Tensor
    tail_slopes: Tensor

    def __init__(self, features: int, masses: int, knots: int) -> None:
        super().__init__()
        self.register_buffer("knots", torch.linspace(-1, 1, knots).repeat(masses, 1))
        self.register_buffer("scores", torch.linspace(-_DRIFT.outermost_score, _DRIFT.outermost_score, _DRIFT.levels))
        self.register_buffer("coefficients", torch.zeros(1 + masses * (knots - 1), features, _DRIFT.levels))
        self.coefficients[0] = self.scores
        # What the splines were fitted to: the quantiles in narrow cells of mass. Unused rows stay NaN.
        self.register_buffer("centres", torch.full((_DRIFT.most_cells, masses), torch.nan))
        self.register_buffer("table", torch.zeros(_DRIFT.most_cells, features, _DRIFT.levels))
        self.register_buffer("tail_slopes", torch.tensor(_DRIFT.tail_slopes))

    def _basis(self, m: Tensor) -> Tensor:
        """B(m), (n, 1 + masses × (K - 1)): a constant, then for each mass the terms m and d_k - d_{K-1}, k < K - 1.

        For knots ξ_1 … ξ_K, d_k(m) = max(m - ξ_k, 0)³ / (ξ_K - ξ_k) (Hastie, Tibshirani and Friedman, The Elements of
        Statistical Learning, section 5.2.1). Beyond the outer knots the basis is held constant.
        """
        m = m.clamp(self.knots[:, 0], self.knots[:, -1])[..., None]
        earlier, last = self.knots[:, :-1], self.knots[:, -1:]
        cubes = (m - earlier).clamp(min=0) ** 3 / (last - earlier).clamp(min=_LEAST_GAP)
        splines = torch.cat([m, cubes[..., :-1] - cubes[..., -1:]], dim=-1)
        constant = torch.ones_like(m[:, 0])
        return torch.cat([constant, splines.flatten(1)], dim=1)

    def _anchored_basis(self, anchors: Anchors) -> Tensor:
        """Σ_a w_a B(m_a): the basis as interpolated from the anchors."""
        return anchors.weights @ self._basis(anchors.masses)

    def _roughness(self) -> Tensor:
        """For each inner knot, how far the spline there lies from the chord between the knots beside it.

        A row is B(ξ_k) - (1 - t) B(ξ_{k-1}) - t B(ξ_{k+1}), with t = (ξ_k - ξ_{k-1}) / (ξ_{k+1} - ξ_{k-1}).
        """
        rows = []
        for axis, knots in enumerate(self.knots):
            points = self.knots[:, 0].repeat(len(knots), 1)  # the other masses stay at their first knot
            points[:, axis] = knots
            basis = self._basis(points)
            share = (knots[1:-1] - knots[:-2]) / (knots[2:] - knots[:-2]).clamp(min=_LEAST_GAP)
            chord = torch.lerp(basis[:-2], basis[2:], share[:, None])
            rows.append(basis[1:-1] - chord)
        return torch.cat(rows)

    def fit(self, z: Tensor, m: Tensor) -> None:
        """Measure the quantiles of z (n, d) in narrow cells of m (n, k), and fit the splines to them."""
        mass, values = m.cpu().numpy(), z.cpu().numpy()
        cells = _cells(mass, min(_DRIFT.most_cells, len(mass) // _DRIFT.cell_events))
        if len(cells) < len(self.coefficients):
            return  # too few events to measure a drift: the map stays the identity
        reach = min(_DRIFT.outermost_score, -ndtri(_DRIFT.tail_events / len(cells[0])))
        self.scores[:] = torch.linspace(-reach, reach, _DRIFT.levels)
        self.knots[:] = torch.from_numpy(_place_knots(mass, len(cells), self.knots.shape[1]))
        levels = ndtr(self.scores.cpu().numpy())
        for i, cell in enumerate(cells):
            quantiles = np.quantile(np.sort(values[cell], axis=0), levels, axis=0, method="median_unbiased")
            self.centres[i] = torch.from_numpy(np.median(mass[cell], axis=0))
            self.table[i] = torch.from_numpy(quantiles.T)
        self.coefficients[:] = self._splines(self.table, torch.ones(_DRIFT.most_cells))

    def _splines(self, table: Tensor, trust: Tensor) -> Tensor:
        """Coefficients from `smooth`, feature by feature, for the quantiles `table` in cells of weight `trust`."""
        used = self.centres[:, 0].isfinite().cpu()
        if not used.any():
            return self.coefficients
        design = self._basis(self.centres).cpu().double()[used].numpy()
        weights = trust.cpu()[used, None].numpy()
        roughness = self._roughness().cpu().double().numpy()
        targets = [feature.double().numpy() for feature in table.cpu()[used].unbind(1)]
        fits = [smooth(design, target, weights, roughness) for target in targets]
        return torch.from_numpy(np.stack(fits, axis=1)).to(self.coefficients)

    def refit(self, inside: Tensor, anchors: Anchors) -> Tensor:
        """Coefficients fitted without the cells marked `inside`, for which `anchors` has weights.

        Those cells are replaced by the interpolation from the anchors, at a weight that matters only where a
        window is so wide that nothing else holds the splines.
        """
        table = self.table.clone()
        table[inside] = torch.tensordot(self._anchored_basis(anchors), self.coefficients, 1)
        trust = torch.where(inside.cpu(), _DRIFT.window_weight, 1.0)
        return self._splines(table, trust)

    def _expansion(self, m: Tensor, bridge: Bridge | None) -> tuple[Tensor, Tensor]:
        """B and c of q(m) = B(m) c. With a bridge of coefficients c', it is B(m) c' + Σ_a w_a B(m_a) (c - c').

        That is the refit at m, plus its difference from the fit as interpolated from the anchors.
        """
        if bridge is None:
            return self._basis(m), self.coefficients
        basis = torch.cat([self._basis(m), self._anchored_basis(bridge.anchors)], dim=1)
        return basis, torch.cat([bridge.coefficients, self.coefficients - bridge.coefficients])

    @property
    def _spacing(self) -> Tensor:
        return (self.scores[-1] - self.scores[0]) / (_DRIFT.levels - 1)

    def forward(self, z: Tensor, m: Tensor, bridge: Bridge | None = None) -> tuple[Tensor, Tensor]:
        """The image of z (n, d), and the log-determinant Σ_i log (∂ image_i / ∂ z_i), (n,)."""
        basis, coefficients = self._expansion(m, bridge)
        median, spacing = _DRIFT.levels // 2, self._spacing
        numbers = torch.arange(_DRIFT.levels, device=z.device)
        # A quantile lies above the median by the sum of the steps between the two, and no step is too flat.
        sums = (numbers[:-1, None] < numbers).to(z) - (numbers[:-1, None] < median).to(z)
        offsets, differences = z - basis @ coefficients[..., median], coefficients.diff()
        images, slopes, size = [], [], _CPU_ROWS if z.is_cpu else max(len(z), 1)
        for offset, own in zip(offsets[..., None].contiguous().split(size), basis.split(size), strict=True):
            steps = torch.tensordot(own, differences, 1).clamp_min_(_DRIFT.least_slope * spacing)
            heights = steps @ sums
            left = torch.searchsorted(heights, offset).sub_(1).clamp_(0, _DRIFT.levels - 2)
            inner = offset.clamp(heights[..., :1], heights[..., -1:])
            slope, beyond = spacing / steps.gather(-1, left), (offset - inner)[..., 0]
            image = self.scores[0] + left * spacing + (inner - heights.gather(-1, left)) * slope
            below, above = tails(steps, spacing, self.tail_slopes)
            tail = torch.where(beyond < 0, below, above)
            images.append(image[..., 0] + beyond / tail)
            slopes.append(torch.where(beyond == 0, slope[..., 0], tail.reciprocal()))
        return torch.cat(images), torch.cat(slopes).log().sum(1)

    def inverse(self, image: Tensor, m: Tensor, bridge: Bridge | None = None) -> Tensor:
        """z (n, d) from its image."""
        basis, coefficients = self._expansion(m, bridge)
        library = library_for(image, basis, coefficients)
        way = climbed(image, basis, coefficients.diff(), self._spacing, self.tail_slopes, library)
        return basis @ coefficients[..., _DRIFT.levels // 2] + way
