"""A change of coordinates that takes out how discrete and spiked features depend on the others.

Spread over its range of z, a value that is likelier beside some feature leaves a step in the density, and a flow learns
steps badly. So each such feature's range is cut into segments at those values, and a small network predicts their
probabilities p_s from the features before it. The map stretches each segment to that share:

    Φ(z') = Σ_{r < s} p_r + p_s (Φ(z) - u_s) / (u_{s+1} - u_s),    for Φ(z) between the borders u_s and u_{s+1}.

That is a piecewise-linear autoregressive layer. Its log odds are linear in the mass, so they cannot hold a resonance.
"""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np
import scipy
import torch
from torch import Tensor, nn
from torch.special import ndtr, ndtri

from sigma_lightning.thresholds import THRESHOLDS

_DEPENDENCE = THRESHOLDS.dependence_map
_TINY = 1e-7  # Φ stays this far from 0 and 1


def _thinned(borders: np.ndarray) -> np.ndarray:
    """The borders of the segments, without as many as it takes for few enough segments that are large enough."""
    least = _DEPENDENCE.least_share
    while True:
        kept = [0.0]
        for border in borders:
            if border - kept[-1] >= least and 1 - border >= least:
                kept.append(border)
        if len(kept) <= _DEPENDENCE.most_segments:
            return np.array([*kept, 1.0])
        least *= 1.5


def _are_related(one: np.ndarray, other: np.ndarray) -> bool:
    size = _DEPENDENCE.most_segments
    table = np.bincount(one * size + other, minlength=size**2).reshape(size, -1)
    return bool(scipy.stats.chi2_contingency(table[table.any(1)][:, table.any(0)]).pvalue < _DEPENDENCE.related_p)


class Dependence(nn.Module):
    """The map for all `columns` with discrete values. Each buffer has a row for each, in their order of dependence."""

    columns: Tensor
    borders: Tensor  # (columns, segments + 1) in Φ(z), filled up with ones
    centre: Tensor  # of the scaled masses
    spread: Tensor
    first: Tensor  # the networks' layers, each with its bias as a last row
    second: Tensor
    last: Tensor

    def __init__(self, buffers: Mapping[str, Tensor]) -> None:
        super().__init__()
        for name in ("columns", "borders", "centre", "spread", "first", "second", "last"):
            self.register_buffer(name, buffers[name].clone())

    @classmethod
    def fit(cls, z: Tensor, m: Tensor, borders: Mapping[int, np.ndarray]) -> Self:
        """Fit the map to z (n, d) and scaled masses (n, k), with the `borders` in Φ(z) of each column's discrete
        values.
        """
        kept = [_thinned(each) for each in borders.values()]
        count, segments, generator = len(kept), max(map(len, kept)) - 1, torch.Generator().manual_seed(0)
        padded = np.array([np.pad(each, (0, segments + 1 - len(each)), "edge") for each in kept])
        width = _DEPENDENCE.width
        layers = {
            "first": torch.randn(count, z.shape[1] + count * segments + 1, width, generator=generator) / 4,
            "second": torch.randn(count, width + 1, width, generator=generator) / width**0.5,
            "last": torch.zeros(count, width + 1, (1 + m.shape[1]) * segments),
        }
        layers["centre"], layers["spread"] = m.mean(0).cpu().float(), m.std(0).cpu().float()
        fitted = cls({"columns": torch.tensor([*borders]), "borders": torch.tensor(padded).float(), **layers})
        z, m = z.cpu().float(), m.cpu().float()
        with torch.enable_grad():
            if z.shape[1] <= THRESHOLDS.training.few_features:
                return fitted._trained(z, m, generator, torch.tensor(True))
            split = len(z) - min(len(z) // _DEPENDENCE.held_out_one_in, _DEPENDENCE.most_held_out)
            free = copy.deepcopy(fitted)
            fitted._trained(z, m, generator, fitted._related(z))
            free._trained(z[:split], m[:split], generator, torch.tensor(True))
        # A dependence may show in no pair, as that of a sign on two others. Then the network that sees all is kept.
        gains = free._log_shares(z[split:], m[split:]) - fitted._log_shares(z[split:], m[split:])
        better = gains.mean(1) > _DEPENDENCE.free_network_z * gains.std(1) / gains.shape[1] ** 0.5
        for own, other in zip(fitted._layers, free._layers, strict=True):
            own[better] = other[better]
        return fitted

    @property
    def _layers(self) -> tuple[Tensor, ...]:
        return self.first, self.second, self.last

    def _related(self, z: Tensor) -> Tensor:
        """Whether each column depends on each feature beyond chance, (columns, features), by a χ² test of the pair.

        Among many features, a network that saw the others too would make up a dependence on them.
        """
        segments = self._segments(z := z[: _DEPENDENCE.tested_events])
        slices = (_uniform(z.T) * _DEPENDENCE.tested_slices).long().index_copy(0, self.columns, segments)
        related = [[_are_related(own, other) for other in slices.numpy()] for own in segments.numpy()]
        return torch.tensor(related)

    def _visible(self, features: int, related: Tensor) -> Tensor:
        """Which inputs each network may see, (columns, inputs, 1): related features, and no column from its own on."""
        count, segments = self.borders[:, 1:].shape
        place = torch.full((features,), -1).index_put((self.columns,), torch.arange(count))
        seen = (place < torch.arange(count)[:, None]) & related
        marks = seen[:, self.columns].repeat_interleave(segments, dim=1)
        return nn.functional.pad(torch.cat([seen, marks], dim=1), (0, 1), value=True)[..., None]

    def _trained(self, z: Tensor, m: Tensor, generator: torch.Generator, related: Tensor) -> Self:
        """Maximise the likelihood of each event's segments."""
        steps = min(_DEPENDENCE.most_steps, 1 + _DEPENDENCE.passes * len(z) // _DEPENDENCE.batch)
        visible = self._visible(z.shape[1], related)
        layers = [self.first.mul_(visible).requires_grad_(), self.second.requires_grad_(), self.last.requires_grad_()]
        optimizer = torch.optim.AdamW(layers, _DEPENDENCE.learning_rate, weight_decay=_DEPENDENCE.weight_decay)
        for step in range(steps):
            batch = torch.randint(len(z), (_DEPENDENCE.batch,), generator=generator)
            loss = -self._log_shares(z[batch], m[batch]).mean()
            optimizer.param_groups[0]["lr"] = _DEPENDENCE.learning_rate * (1 - step / steps)
            first, *others = torch.autograd.grad(loss, layers)
            for layer, gradient in zip(layers, (first * visible, *others), strict=True):
                layer.grad = gradient
            optimizer.step()
        self.first, self.second, self.last = (layer.detach() for layer in layers)
        return self

    def _log_shares(self, z: Tensor, m: Tensor) -> Tensor:
        """The log probability of each event's own segment, (columns, n)."""
        segments = self._segments(z)
        return self._shares(z, m, segments).gather(2, segments[..., None])[..., 0].log()

    def _segments(self, z: Tensor) -> Tensor:
        """The segment in which each event lies, (columns, n)."""
        return torch.searchsorted(self.borders[:, 1:].contiguous(), _uniform(z.T[self.columns]))

    def _shares(self, z: Tensor, m: Tensor, segments: Tensor, rows: slice = slice(None)) -> Tensor:
        """The probabilities p, (rows, n, segments). The networks give log p relative to the overall shares."""
        size, features, first = self.borders.shape[1] - 1, z.shape[1], self.first[rows]
        of_marks = first[:, features:-1].unflatten(1, (-1, size))
        seen = of_marks.ne(0).transpose(0, 1).flatten(1).any(1)  # most columns depend on few others
        marks = nn.functional.one_hot(segments[seen].T, size).flatten(1).to(z)
        h = (
            torch.cat([z, marks], 1) @ torch.cat([first[:, :features], of_marks[:, seen].flatten(1, 2)], 1)
            + first[:, -1:]
        )
        for layer in (self.second[rows], self.last[rows]):
            h = nn.functional.silu(h) @ layer[:, :-1] + layer[:, -1:]
        terms = nn.functional.pad((m - self.centre) / self.spread, (1, 0), value=1.0)
        h = (h.unflatten(-1, (terms.shape[1], -1)) * terms[..., None]).sum(-2)
        overall = self.borders[rows].diff()[:, None]
        return torch.lerp((h + overall.log()).softmax(-1), overall, _DEPENDENCE.least_kept)

    def forward(self, z: Tensor, m: Tensor) -> tuple[Tensor, Tensor]:
        """The image of z (n, d), and the log-determinant."""
        segments, u = self._segments(z), _uniform(z.T[self.columns])
        shares = self._shares(z, m, segments)
        share, end = (each.gather(2, segments[..., None])[..., 0] for each in (shares, shares.cumsum(-1)))
        low, high = self.borders.gather(1, segments), self.borders.gather(1, segments + 1)
        slope = share / (high - low)
        image = ndtri((end - slope * (high - u)).clamp(_TINY, 1 - _TINY))
        log_det = slope.log() + (image.square() - ndtri(u).square()) / 2
        return z.index_copy(1, self.columns, image.T), log_det.sum(0)

    def inverse(self, image: Tensor, m: Tensor) -> Tensor:
        z, segments = image.clone(), self._segments(image)
        for row, column in enumerate(self.columns.tolist()):
            shares, borders = self._shares(z, m, segments, slice(row, row + 1))[0], self.borders[row]
            ends, u = shares.cumsum(-1), _uniform(image[:, column, None])
            segment = (ends < u).sum(1, keepdim=True).minimum((borders < 1).sum() - 1)
            left = ((ends.gather(1, segment) - u) / shares.gather(1, segment)).clamp(0, 1)
            z[:, column] = ndtri(torch.lerp(borders[segment + 1], borders[segment], left).clamp(_TINY, 1 - _TINY))[:, 0]
            segments[row] = segment[:, 0]
        return z


def _uniform(z: Tensor) -> Tensor:
    return ndtr(z).clamp(_TINY, 1 - _TINY).contiguous()
