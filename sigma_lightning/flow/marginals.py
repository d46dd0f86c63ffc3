"""Invertible maps that bring each feature, on its own, close to a unit normal.

`forward` gives the image and log |dz/dx| summed over features. Everything fitted is a buffer.
"""

import numpy as np
import torch
from torch import Tensor, nn


def interpolate(x: Tensor, knots: Tensor, values: Tensor) -> tuple[Tensor, Tensor]:
    """A piecewise-linear function and its slope. `x` is (..., n); `knots` and `values` are (..., knots)."""
    right = torch.searchsorted(knots.contiguous(), x.contiguous()).clamp(1, knots.shape[-1] - 1)
    x0, x1 = knots.gather(-1, right - 1), knots.gather(-1, right)
    y0, y1 = values.gather(-1, right - 1), values.gather(-1, right)
    slope = torch.where(x1 > x0, (y1 - y0) / (x1 - x0), 0.0)
    return y0 + slope * (x - x0), slope


class Quantile(nn.Module):
    """z = Φ⁻¹(F(x)) at knots that are evenly spaced in z, and linear in x between them.

    A value that many events share (τ21 = 0, say) owns a range of z. Its events are spread over that range, so the
    flow sees no spike, and the inverse returns the shared value exactly. Such a value adds nothing to the
    log-determinant. Both directions stay inside the range of the training data.
    """

    KNOTS = 201
    quantiles: Tensor
    scores: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("scores", torch.linspace(-4, 4, self.KNOTS).repeat(features, 1))
        self.register_buffer("quantiles", self.scores.clone())

    def fit(self, x: Tensor) -> None:
        """The knot at the score s is the event of rank n Φ(s) - ½, so the outermost knots are the extreme events."""
        n = len(x)
        reach = -torch.special.ndtri(torch.tensor(0.5 / n, dtype=torch.float64))
        scores = reach * torch.linspace(-1, 1, self.KNOTS, dtype=torch.float64)
        rank = (torch.special.ndtr(scores) * n - 0.5).clamp(0, n - 1)
        below = rank.long().clamp(max=n - 2)
        self.scores[:] = scores
        for i, column in enumerate(x.T):
            ordered = torch.from_numpy(np.sort(column.cpu().numpy()))  # ten times sooner than PyTorch's
            self.quantiles[i] = torch.lerp(ordered[below].double(), ordered[below + 1].double(), rank - below)

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        columns = x.T.clamp(self.quantiles[:, :1], self.quantiles[:, -1:]).contiguous()
        z, slope = interpolate(columns, self.quantiles, self.scores)
        first = torch.searchsorted(self.quantiles, columns)
        last = torch.searchsorted(self.quantiles, columns, right=True) - 1
        tied = last > first
        if tied.any():
            low = torch.special.ndtr(self.scores.gather(1, first)[tied].cpu().double())
            high = torch.special.ndtr(self.scores.gather(1, last)[tied].cpu().double())
            share = torch.rand(len(low), generator=torch.Generator().manual_seed(0), dtype=torch.float64)
            z[tied] = torch.special.ndtri(torch.lerp(low, high, share)).to(z)
        return z.T, torch.where(tied, 0.0, slope.log()).sum(0)

    def inverse(self, z: Tensor) -> Tensor:
        """The scores are evenly spaced, so the knots about z need no search."""
        low, high = self.scores[:, :1], self.scores[:, -1:]
        place = ((z.T - low) / (high - low)).clamp(0, 1) * (self.KNOTS - 1)
        left = place.long().clamp(0, self.KNOTS - 2)
        return torch.lerp(self.quantiles.gather(1, left), self.quantiles.gather(1, left + 1), place - left).T


class Logit(nn.Module):
    """The paper's map: z = (logit u - mean) / std, with u = (x - low) / span in (0, 1).

    Its slope is dz/dx = 1 / (u (1 - u) span std).
    """

    MARGIN = 1e-6  # keeps the smallest and the largest event finite
    low: Tensor
    span: Tensor
    mean: Tensor
    std: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        for name, value in {"low": 0.0, "span": 1.0, "mean": 0.0, "std": 1.0}.items():
            self.register_buffer(name, torch.full((features,), value))

    def _unit(self, x: Tensor) -> Tensor:
        return ((x - self.low) / self.span).clamp(self.MARGIN, 1 - self.MARGIN)

    def fit(self, x: Tensor) -> None:
        self.low[:] = x.amin(0)
        self.span[:] = x.amax(0) - self.low
        self.std[:], self.mean[:] = torch.std_mean(self._unit(x).logit(), dim=0)

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        unit = self._unit(x)
        return (unit.logit() - self.mean) / self.std, -(unit * (1 - unit) * self.span * self.std).log().sum(1)

    def inverse(self, z: Tensor) -> Tensor:
        return (z * self.std + self.mean).sigmoid() * self.span + self.low
