"""Invertible maps that bring each feature, on its own, close to a unit normal.

`forward` gives the image and log |dz/dx| summed over features. Everything fitted is a buffer.
"""

import math
from typing import Any

import numpy as np
import torch
from scipy.special import ndtr
from torch import Tensor, nn

from sigma_lightning.data.discrete_values import ValueCounts
from sigma_lightning.flow.knots import with_discrete_values, with_gaps
from sigma_lightning.thresholds import THRESHOLDS

_MAPS = THRESHOLDS.feature_maps


def _interpolate(x: Tensor, knots: Tensor, values: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """A piecewise-linear function and its slope, at x (d, n) between the `knots` (d, K) `right` - 1 and `right`."""
    slopes = torch.where(knots.diff() > 0, values.diff() / knots.diff(), 0.0)
    slopes = slopes.clamp(max=torch.finfo(slopes.dtype).max)  # knots may lie a subnormal number apart
    left = right.clamp(1, knots.shape[1] - 1) - 1
    slope = slopes.gather(1, left)
    return values.gather(1, left) + slope * (x - knots.gather(1, left)), slope


class Quantile(nn.Module):
    """z = Φ⁻¹(F(x)) at knots that are evenly spaced in z and closer about a gap, and linear in x between them.

    A discrete value, such as a count or a spike at 0, owns the range of z that has its share of the events. They are
    spread over that range, so the flow sees a density, and the inverse returns the value exactly. It adds
    log P(value) - log φ(z) to the log-determinant, which makes the likelihood a bound on the value's probability.
    Both directions stay inside the range of the training data.
    """

    quantiles: Tensor
    scores: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("scores", torch.linspace(-4, 4, _MAPS.knots).repeat(features, 1))
        self.register_buffer("quantiles", self.scores.clone())

    @property
    def has_further_knots(self) -> bool:
        """Whether knots were added at discrete values or gaps.

        Without them, a value that fills several knots is still spread over them, but adds nothing to the
        log-determinant.
        """
        return self.scores.shape[1] > _MAPS.knots

    def discrete_borders(self) -> dict[int, np.ndarray]:
        """For each feature with a sizeable discrete value, where those begin and end in Φ(z), and a grid between.

        Spiked features come before discrete ones.
        """
        outermost, points = THRESHOLDS.dependence_map.grid
        grid, found = ndtr(np.linspace(-outermost, outermost, points)), []
        for feature, (values, scores) in enumerate(zip(self.quantiles.cpu(), self.scores.cpu(), strict=True)):
            flat, places = (values.diff() == 0).numpy(), ndtr(scores.double().numpy())
            shares = np.diff(places)[flat]
            if self.has_further_knots and shares.max(initial=0) >= THRESHOLDS.discrete_values.spike_share:
                between = grid[~flat[np.searchsorted(places[1:-1], grid)]]
                found.append((shares.sum(), feature, np.unique(np.r_[places[:-1][flat], places[1:][flat], between])))
        return {feature: borders for _, feature, borders in sorted(found, key=lambda item: item[:2])}

    def _resize(self, knots: int) -> None:
        self.scores, self.quantiles = (self.scores.new_empty(len(self.scores), knots) for _ in range(2))

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *args: Any, **kwargs: Any) -> None:
        if (stored := state_dict.get(f"{prefix}scores")) is not None and stored.shape != self.scores.shape:
            self._resize(stored.shape[-1])
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)

    def fit(self, x: Tensor) -> None:
        """Place the knots. That at the score s is the event of rank n Φ(s) - ½, so the outermost are the extreme
        events.
        """
        n = len(x)
        reach = -torch.special.ndtri(torch.tensor(0.5 / n, dtype=torch.float64))
        scores = reach * torch.linspace(-1, 1, _MAPS.knots, dtype=torch.float64)
        rank = (torch.special.ndtr(scores) * n - 0.5).clamp(0, n - 1)
        below, tables, has_discrete = rank.long().clamp(max=n - 2), [], False
        for column in x.cpu().numpy().T:
            ordered = np.sort(column)
            lower, upper = (torch.from_numpy(ordered[(below + i).numpy()]).double() for i in (0, 1))
            knots = torch.stack([torch.lerp(lower, upper, rank - below), scores]).numpy()
            found = ValueCounts.of(ordered)
            tables.append(
                with_gaps(found, with_discrete_values(found, rank.numpy(), knots) if found.discrete.any() else knots)
            )
            has_discrete |= bool(found.discrete.any())
        self._resize(size := max(_MAPS.knots + has_discrete, *(table.shape[1] for table in tables)))
        padded = np.stack([np.pad(table, ((0, 0), (0, size - table.shape[1])), "edge") for table in tables], axis=1)
        self.quantiles[:], self.scores[:] = torch.from_numpy(padded)

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        columns = x.T.clamp(self.quantiles[:, :1], self.quantiles[:, -1:]).contiguous()
        first = torch.searchsorted(self.quantiles, columns).clamp_(max=self.quantiles.shape[1] - 1)  # NaN lies beyond
        z, slope = _interpolate(columns, self.quantiles, self.scores, first)
        last = (torch.searchsorted(self.quantiles, self.quantiles, right=True) - 1).gather(1, first)
        tied = (last > first) & (self.quantiles.gather(1, first) == columns)
        log_slope = torch.where(tied | (slope == 0), 0.0, slope.log())  # a value beside a discrete one may be unseen
        if tied.any():
            low = torch.special.ndtr(self.scores.gather(1, first)[tied].cpu().double())
            high = torch.special.ndtr(self.scores.gather(1, last)[tied].cpu().double())
            share = torch.rand(len(low), generator=torch.Generator().manual_seed(0), dtype=torch.float64)
            z[tied] = (spread := torch.special.ndtri(torch.lerp(low, high, share))).to(z)
            if self.has_further_knots:
                own = (high - low).log() + (spread**2 + math.log(2 * math.pi)) / 2
                log_slope[tied] = torch.where(high > low, own, 0.0).to(z)
        return z.T, log_slope.sum(0)

    def inverse(self, z: Tensor) -> Tensor:
        low, high = self.scores[:, :1], self.scores[:, -1:]
        if self.has_further_knots:
            inner = z.T.clamp(low, high).contiguous()
            right = torch.searchsorted(self.scores, inner).clamp(1, self.scores.shape[1] - 1)
            left = right - 1
            start, end = self.scores.gather(1, left), self.scores.gather(1, right)
            share = torch.where(end > start, (inner - start) / (end - start), 0.0)
        else:  # the scores are evenly spaced, so the knots about z need no search
            place = ((z.T - low) / (high - low)).clamp(0, 1) * (_MAPS.knots - 1)
            left = place.long().clamp(0, _MAPS.knots - 2)
            share = place - left
        return torch.lerp(self.quantiles.gather(1, left), self.quantiles.gather(1, left + 1), share).T


class Logit(nn.Module):
    """The paper's map: z = (logit u - mean) / std, with u = (x - low) / span in (0, 1).

    Its slope is dz/dx = 1 / (u (1 - u) span std).
    """

    low: Tensor
    span: Tensor
    mean: Tensor
    std: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        for name, value in {"low": 0.0, "span": 1.0, "mean": 0.0, "std": 1.0}.items():
            self.register_buffer(name, torch.full((features,), value))

    def _unit(self, x: Tensor) -> Tensor:
        return ((x - self.low) / self.span).clamp(_MAPS.logit_margin, 1 - _MAPS.logit_margin)

    def fit(self, x: Tensor) -> None:
        self.low[:] = x.amin(0)
        self.span[:] = x.amax(0) - self.low
        self.std[:], self.mean[:] = torch.std_mean(self._unit(x).logit(), dim=0)

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        unit = self._unit(x)
        return (unit.logit() - self.mean) / self.std, -(unit * (1 - unit) * self.span * self.std).log().sum(1)

    def inverse(self, z: Tensor) -> Tensor:
        return (z * self.std + self.mean).sigmoid() * self.span + self.low
