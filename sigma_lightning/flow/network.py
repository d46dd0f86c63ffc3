"""The vector field v(x, m, t): an embedding of (m, t) and a trunk of gated residual blocks."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import torch
from torch import Tensor, nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.thresholds import THRESHOLDS


def _default_width(features: int) -> int:
    return max(width for least, width in THRESHOLDS.training.widths if features >= least)


def has_hooks(layer: nn.Module) -> bool:
    """Whether a hook, as from pruning, waits for the layer to be called."""
    return bool(layer._forward_hooks or layer._forward_pre_hooks or layer._backward_hooks)


@dataclass(frozen=True)
class NetworkConfig:
    """The shape of the vector field.

    Args:
        width: Size of the hidden layers. By default 64, from 9 features on 80, and from 21 on 96.
        blocks: Residual blocks, of two layers each.
        mass_frequencies: The number of octaves in the mass's embedding, sin and cos of 2^k π m. With 0 it is the mass.
        plain_mass: Give the scaled mass itself beside its frequencies.
        time_frequencies: The number of frequencies in the time's embedding, sin and cos of k π t for k from 1.
        activation: The non-linearity in the blocks.
        embedding: `relu` is the paper's (ReLU embeddings, sigmoid gates); `linear` gates by 1 + a linear map.
        batch_norm: Normalise before each activation in the blocks.
        dropout: Dropout rate in the blocks.
    """

    width: int | None = None
    blocks: int = 4
    mass_frequencies: int = 6
    plain_mass: bool = True
    time_frequencies: int = 4
    activation: Literal["silu", "relu"] = "silu"
    embedding: Literal["linear", "relu"] = "linear"
    batch_norm: bool = False
    dropout: float = 0.0

    def __post_init__(self) -> None:
        if min(self.size, self.blocks, self.time_frequencies) < 1 or not 0 <= self.dropout < 1:
            raise SigmaError("model.network needs width, blocks and time_frequencies of at least 1, dropout in [0, 1).")
        if self.mass_frequencies < (0 if self.plain_mass else 1):
            raise SigmaError("The network would not see the mass. Raise mass_frequencies or set plain_mass to true.")

    @property
    def size(self) -> int:
        """The width, or the least default until the features are known."""
        return _default_width(0) if self.width is None else self.width

    def sized(self, features: int) -> "NetworkConfig":
        """This config with a definite width: its own, or else the default for so many features."""
        return replace(self, width=self.width or _default_width(features))


class Block(nn.Module):
    """Norm, activation, linear, norm, activation, dropout, linear. The last layer starts near zero."""

    def __init__(self, config: NetworkConfig) -> None:
        super().__init__()
        width = config.size
        self.first_norm = nn.BatchNorm1d(width, eps=1e-3) if config.batch_norm else None
        self.second_norm = nn.BatchNorm1d(width, eps=1e-3) if config.batch_norm else None
        self.first, self.second = nn.Linear(width, width), nn.Linear(width, width)
        self.activation = nn.functional.silu if config.activation == "silu" else nn.functional.relu
        self.dropout = config.dropout
        for parameter in self.second.parameters():
            nn.init.uniform_(parameter, -1e-3, 1e-3)

    def forward(self, h: Tensor) -> Tensor:
        h = self.first(self.activation(h if self.first_norm is None else self.first_norm(h)))
        h = self.activation(h if self.second_norm is None else self.second_norm(h))
        return self.second(nn.functional.dropout(h, self.dropout) if self.training and self.dropout else h)


class VectorField(nn.Module):
    """h⁰ = γ_i(x, m, t), hᵏ = hᵏ⁻¹ + φᵏ(hᵏ⁻¹) · gate(γ_cᵏ(m, t)), v = linear(hᴷ).

    `embed[0]` is the part of the input layer that sees (m, t), and `embed[k]` is block k's context layer.
    """

    mass_frequencies: Tensor
    time_frequencies: Tensor

    def __init__(self, features: int, masses: int, config: NetworkConfig) -> None:
        super().__init__()
        self.config = config = config.sized(features)
        self.register_buffer("mass_frequencies", math.pi * 2.0 ** torch.arange(config.mass_frequencies), False)
        self.register_buffer("time_frequencies", math.pi * torch.arange(1.0, config.time_frequencies + 1), False)
        conditions = masses * (2 * config.mass_frequencies + config.plain_mass) + 2 * config.time_frequencies
        self.input = nn.Linear(features, config.size, bias=False)
        self.embed = nn.ModuleList(nn.Linear(conditions, config.size) for _ in range(config.blocks + 1))
        self.blocks = nn.ModuleList(Block(config) for _ in range(config.blocks))
        self.output = nn.Linear(config.size, features)
        with torch.no_grad():
            if config.embedding == "relu":  # as one layer over (x, α, β) would start
                self.input.weight.mul_(math.sqrt(features / (features + conditions)))
            else:  # the field starts at zero and independent of the mass, and keeps only what the data ask for
                for layer in self.embed:
                    layer.get_parameter("weight")[:, : -2 * config.time_frequencies] = 0
                self.output.weight.zero_()
                self.output.bias.zero_()

    def alpha(self, m: Tensor) -> Tensor:
        """The embedding of scaled masses, (..., k) to (..., k (2L + plain))."""
        angle = (m[..., None] * self.mass_frequencies).flatten(-2)
        return torch.cat([angle.sin(), angle.cos(), *([3 * m] if self.config.plain_mass else [])], dim=-1)

    def beta(self, t: Tensor) -> Tensor:
        """The embedding of times, (..., 1) to (..., 2 × frequencies)."""
        angle = t * self.time_frequencies
        return torch.cat([angle.sin(), angle.cos()], dim=-1)

    def condition(self, m: Tensor, t: Tensor) -> Tensor:
        return torch.cat([self.alpha(m), self.beta(t)], dim=-1)

    def forward(self, x: Tensor, m: Tensor, t: Tensor) -> Tensor:
        """The field at points x (n, d), scaled masses m (n, k) and times t (n, 1)."""
        condition = self.condition(m, t)
        shift, *contexts = (layer(condition) for layer in self.embed)
        h = torch.addmm(shift, x, self.input.weight.T)
        relu = self.config.embedding == "relu"
        h = h.relu() if relu else h
        for block, context in zip(self.blocks, contexts, strict=True):
            h = torch.addcmul(h, block(h), context.relu().sigmoid() if relu else 1 + context)
        return self.output(h)
