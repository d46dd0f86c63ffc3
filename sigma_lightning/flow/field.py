"""A trained network, rearranged for the inside of an ODE solver."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from sigma_lightning.flow.network import Block, VectorField


@dataclass(frozen=True)
class Anchors:
    """Scaled masses (a, k) at which the model is read, and each event's weights (n, a) on them, which sum to one."""

    masses: Tensor
    weights: Tensor

    def __getitem__(self, rows: slice) -> "Anchors":
        return Anchors(self.masses, self.weights[rows])


def _affine(norm: nn.BatchNorm1d) -> tuple[Tensor, Tensor]:
    assert norm.running_mean is not None and norm.running_var is not None
    scale = norm.weight / (norm.running_var + norm.eps).sqrt()
    return scale, norm.bias - scale * norm.running_mean


class _FrozenBlock:
    """A block in evaluation mode, with its second norm folded into its first layer."""

    def __init__(self, block: Block, silu: bool) -> None:
        self.silu = silu
        self.norm = None if block.first_norm is None else _affine(block.first_norm)
        first, bias = block.first.weight.T, block.first.bias.detach()
        if block.second_norm is not None:
            scale, shift = _affine(block.second_norm)
            first, bias = first * scale, bias * scale + shift
        self.first, self.first_bias = first.contiguous(), bias
        self.second, self.second_bias = block.second.weight.T.contiguous(), block.second.bias.detach()

    def _activate(self, h: Tensor, inplace: bool) -> Tensor:
        return nn.functional.silu(h, inplace) if self.silu else nn.functional.relu(h, inplace)

    def _slope(self, h: Tensor) -> Tensor:
        if not self.silu:
            return h.sign().relu_()
        sigmoid = h.sigmoid()
        return (1 - sigmoid).mul_(h).add_(1).mul_(sigmoid)

    def __call__(self, h: Tensor, tangent: Tensor | None) -> tuple[Tensor, Tensor | None]:
        if self.norm is not None:
            h = torch.addcmul(self.norm[1], h, self.norm[0])
        if tangent is not None:
            tangent = (tangent * (self._slope(h) if self.norm is None else self._slope(h) * self.norm[0])) @ self.first
        h = torch.addmm(self.first_bias, self._activate(h, inplace=self.norm is not None), self.first)
        if tangent is not None:
            tangent = tangent.mul_(self._slope(h)) @ self.second
        return torch.addmm(self.second_bias, self._activate(h, inplace=True), self.second), tangent


class FrozenNetwork:
    """A snapshot of the weights that always acts as in evaluation mode: no dropout, no batch statistics."""

    @torch.no_grad()
    def __init__(self, network: VectorField) -> None:
        self.alpha, self.beta = network.alpha, network.beta
        self.relu = network.config.embedding == "relu"
        times = 2 * network.config.time_frequencies
        embed = torch.stack([layer.get_parameter("weight").T for layer in network.embed])
        self.of_mass, self.of_time = embed[:, :-times].contiguous(), embed[:, -times:].contiguous()
        self.bias = torch.stack([layer.get_parameter("bias") for layer in network.embed])
        if not self.relu:
            self.bias[1:] += 1
        self.input = network.input.weight.T.contiguous()
        silu = network.config.activation == "silu"
        self.blocks = [_FrozenBlock(block, silu) for block in network.blocks if isinstance(block, Block)]
        self.output, self.output_bias = network.output.weight.T.contiguous(), network.output.bias.detach()


class Field:
    """v(t, x) for one batch of events. What depends on the mass alone is computed once, here.

    Args:
        network: The weights.
        mass: The events' scaled masses (n, k), or anchors, whose input and context vectors are then mixed.
    """

    def __init__(self, network: FrozenNetwork, mass: Tensor | Anchors) -> None:
        self.network = network
        self.weights: Tensor | None = None
        if not isinstance(mass, Anchors):
            alpha = network.alpha(mass)
        elif network.relu:
            alpha, self.weights = network.alpha(mass.masses), mass.weights
        else:  # linear embeddings commute with the mixing
            alpha = mass.weights @ network.alpha(mass.masses)
        self.of_mass = (alpha @ network.of_mass).unbind()

    def _gate(self, context: Tensor) -> Tensor:
        if not self.network.relu:
            return context
        context = context.relu_()
        return (context if self.weights is None else self.weights @ context).sigmoid_()

    def _input(self, x: Tensor, shift: Tensor) -> Tensor:
        if self.weights is None:
            h = shift.addmm_(x, self.network.input)
            return h.relu_() if self.network.relu else h
        return self._mixed(x, shift, Tensor.relu_)

    def _mixed(self, x: Tensor, shifts: Tensor, function: Callable[[Tensor], Tensor]) -> Tensor:
        """Σ_a w_a function(the input layer at the anchor a)."""
        assert self.weights is not None
        projected = x @ self.network.input
        total = torch.zeros_like(projected)
        for shift, weight in zip(shifts, self.weights.T, strict=True):
            total.addcmul_(function(projected + shift), weight[:, None])
        return total

    def _input_slope(self, x: Tensor, shift: Tensor, h: Tensor) -> Tensor:
        if self.weights is not None:
            return self._mixed(x, shift, lambda layer: layer.sign_().relu_())
        return h.sign() if self.network.relu else torch.ones_like(h)

    def _evaluate(self, t: Tensor, x: Tensor, differentiate: bool) -> tuple[Tensor, Tensor | None]:
        network = self.network
        of_time = (network.beta(t.to(x).reshape(1)) @ network.of_time + network.bias).unbind()
        h = self._input(x, shift := self.of_mass[0] + of_time[0])
        tangent = None
        if differentiate:  # forward mode: tangent[i] is dh/dx_i, (d, n, width)
            tangent = network.input[:, None] * self._input_slope(x, shift, h)
        for block, mass_part, time_part in zip(network.blocks, self.of_mass[1:], of_time[1:], strict=True):
            change, tangent_change = block(h, tangent)
            gate = self._gate(mass_part + time_part)
            h.addcmul_(change, gate)
            if tangent is not None and tangent_change is not None:
                tangent.addcmul_(tangent_change, gate)
        return torch.addmm(network.output_bias, h, network.output), tangent

    def __call__(self, t: Tensor, x: Tensor) -> Tensor:
        return self._evaluate(t, x, differentiate=False)[0]

    def with_divergence(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """The field (n, d) and the exact trace of its Jacobian (n,). It needs no autograd."""
        velocity, tangent = self._evaluate(t, x, differentiate=True)
        assert tangent is not None
        return velocity, (tangent @ self.network.output.T[..., None]).sum((0, 2))
