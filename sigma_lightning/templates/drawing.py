"""One flow as an interpolation sees it: its samples, its latent points and its density."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.chunks import chunks
from sigma_lightning.flow import solvers
from sigma_lightning.flow.drift import Bridge
from sigma_lightning.flow.field import Anchors
from sigma_lightning.flow.flow import Flow
from sigma_lightning.flow.own_network import Network
from sigma_lightning.flow.preprocessing import Preprocessing
from sigma_lightning.flow.solvers import Velocity
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.methods import Method


class _Field(Protocol):
    def __call__(self, t: Tensor, x: Tensor) -> Tensor: ...

    def with_divergence(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor]: ...


def _anchors(preprocessing: Preprocessing, stencil: Stencil, mass: np.ndarray) -> Anchors:
    """The weights are multiplied out on the flow's device, so that only a few terms of each event travel there."""
    masses = preprocessing.scale(torch.from_numpy(stencil.masses))
    terms, inverse = (torch.from_numpy(each).to(masses) for each in (stencil.terms(mass), stencil.inverse))
    return Anchors(masses, terms @ inverse)


def refit_drift(preprocessing: Preprocessing, stencil: Stencil | None) -> Tensor | None:
    """The coefficients of the drift splines, fitted again without the window. All checkpoints of a run share them."""
    if preprocessing.drift is None or stencil is None:
        return None
    centres = preprocessing.unscale(preprocessing.drift.centres).cpu().numpy()
    inside = stencil.window.contains(centres)
    return preprocessing.drift.refit(torch.from_numpy(inside), _anchors(preprocessing, stencil, centres[inside]))


class _MixedFields:
    """The field v(x, m, t) = Σ w_a(m) v(x, m_a, t) over the anchors a, for `linear` and for a user's own network."""

    def __init__(self, field_at: Callable[[Any], _Field], anchors: Anchors) -> None:
        self.weights = anchors.weights.T
        self.fields = [field_at(mass.expand(len(anchors.weights), -1)) for mass in anchors.masses]

    def __call__(self, t: Tensor, x: Tensor) -> Tensor:
        return (self.weights[..., None] * torch.stack([field(t, x) for field in self.fields])).sum(0)

    def with_divergence(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        each = [field.with_divergence(t, x) for field in self.fields]
        velocities, divergences = map(torch.stack, zip(*each, strict=True))
        return (self.weights[..., None] * velocities).sum(0), (self.weights * divergences).sum(0)


@dataclass(frozen=True)
class Interpolation:
    """How a window is bridged. Without a `stencil` nothing is interpolated. `splines` are those of `refit_drift`."""

    method: Method
    stencil: Stencil | None
    splines: Tensor | None

    def _parts(
        self, model: Flow, mass: np.ndarray, divergence: bool = False
    ) -> Iterator[tuple[slice, Tensor, _Field, Bridge | None]]:
        """For as many events as one solve takes: their rows, their scaled masses, their field and their drift."""
        field_at, size = model.fields(), model.chunk_size(divergence)
        mix_fields = self.method == "linear" or isinstance(model.network, Network)
        for rows in chunks(len(mass), size):
            m = model.preprocessing.scale(torch.from_numpy(mass[rows]))
            if self.stencil is None:
                yield rows, m, field_at(m), None
            else:
                anchors = _anchors(model.preprocessing, self.stencil, mass[rows])
                field = _MixedFields(field_at, anchors) if mix_fields else field_at(anchors)
                yield rows, m, field, None if self.splines is None else Bridge(self.splines.to(m), anchors)

    @torch.inference_mode()
    def draw(self, model: Flow, mass: np.ndarray, noise: Tensor, solve: Callable[[Velocity, Tensor], Tensor]) -> Tensor:
        """Features (n, d) in physical units for events at `mass` (n, k).

        `solve(field, noise)` carries the noise to events in the flow's own coordinates.
        """
        parts = self._parts(model, mass)
        inverse = model.preprocessing.inverse
        return torch.cat([inverse(solve(v, noise[rows].to(m)), m, bridge) for rows, m, v, bridge in parts]).cpu()

    @torch.inference_mode()
    def encode(self, model: Flow, features: np.ndarray, mass: np.ndarray) -> Tensor:
        """The noise (n, d) from which `draw` makes these events."""
        x, masses, found = torch.from_numpy(features), torch.from_numpy(mass), []
        for rows, _, field, bridge in self._parts(model, mass):
            z = model.preprocessing(x[rows], masses[rows], bridge)[0]
            found.append(solvers.encode(field, z, model.recipe.likelihood))
        return torch.cat(found).cpu()

    @torch.inference_mode()
    def log_prob(self, model: Flow, features: np.ndarray, mass: np.ndarray) -> Tensor:
        """The logarithm of the density (n,) that `draw` samples, in physical units."""
        x, masses, found = torch.from_numpy(features), torch.from_numpy(mass), []
        for rows, _, field, bridge in self._parts(model, mass, divergence=True):
            z, _, log_det = model.preprocessing(x[rows], masses[rows], bridge)
            found.append(solvers.log_likelihood(field.with_divergence, z, model.recipe.likelihood) + log_det)
        return torch.cat(found).cpu()
