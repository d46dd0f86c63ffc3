"""Sampling one model through an interpolation."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.flow.drift import Bridge
from sigma_lightning.flow.field import Anchors
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.own_network import Network
from sigma_lightning.flow.preprocessing import Preprocessing
from sigma_lightning.flow.solvers import Velocity
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.methods import Method


def _anchors(preprocessing: Preprocessing, stencil: Stencil, mass: np.ndarray) -> Anchors:
    masses = preprocessing.scale(torch.from_numpy(stencil.masses))
    return Anchors(masses, torch.from_numpy(stencil.weights(mass)).to(masses))


def refit_drift(preprocessing: Preprocessing, stencil: Stencil | None) -> Tensor | None:
    """The coefficients of the drift splines, fitted again without the window. All checkpoints of a run share them."""
    if preprocessing.drift is None or stencil is None:
        return None
    centres = preprocessing.unscale(preprocessing.drift.centres).cpu().numpy()
    inside = stencil.window.contains(centres)
    return preprocessing.drift.refit(torch.from_numpy(inside), _anchors(preprocessing, stencil, centres[inside]))


def _mixed_fields(field_at: Callable[[Tensor], Velocity], anchors: Anchors) -> Velocity:
    """The field v(x, m, t) = Σ w_a(m) v(x, m_a, t) over the anchors a, for `linear` and for a user's own network."""
    weights = anchors.weights.T[..., None]
    fields = [field_at(mass.expand(len(anchors.weights), -1)) for mass in anchors.masses]
    return lambda t, x: (weights * torch.stack([field(t, x) for field in fields])).sum(0)


@torch.inference_mode()
def draw(
    model: FlowMatching,
    mass: np.ndarray,
    noise: Tensor,
    method: Method,
    stencil: Stencil | None,
    solve: Callable[[Velocity, Tensor], Tensor],
    splines: Tensor | None,
) -> Tensor:
    """Features (n, d) in physical units for events at `mass` (n, k). Without a stencil nothing is interpolated.

    `solve(field, noise)` carries the noise to events in the flow's own coordinates.
    """
    field_at, preprocessing = model.fields(), model.preprocessing
    mix_fields = method == "linear" or isinstance(model.network, Network)
    m = preprocessing.scale(torch.from_numpy(mass))
    features = torch.empty_like(noise, device=m.device)
    size = model.chunk_size()
    field: Velocity
    for start in range(0, len(mass), size):
        part, bridge = slice(start, start + size), None
        if stencil is None:
            field = field_at(m[part])
        else:
            anchors = _anchors(preprocessing, stencil, mass[part])
            field = _mixed_fields(field_at, anchors) if mix_fields else field_at(anchors)
            bridge = None if splines is None else Bridge(splines.to(m), anchors)
        features[part] = preprocessing.inverse(solve(field, noise[part].to(m)), m[part], bridge)
    return features.cpu()
