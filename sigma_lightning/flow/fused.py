"""When the compiled kernels stand in for PyTorch's operations, and the field and the loss that they then give."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn

from sigma_lightning import native
from sigma_lightning.flow.field import Anchors, Field, FrozenNetwork
from sigma_lightning.flow.kernels import LANES, BoundKernels, Kernels, Weights
from sigma_lightning.flow.network import Block, NetworkConfig, VectorField, has_hooks
from sigma_lightning.thresholds import THRESHOLDS

NARROW = 128  # in a wider network the matrices take most of the time, and PyTorch does well
_LEAST_WIDTH = 32
_TOLERANCE, _ROUNDED_TOLERANCE = 1e-4, 2e-2  # of a result's largest size, in the check of a new library
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def own_threads() -> Iterator[None]:
    """Give PyTorch's threads to the kernels.

    Between operations PyTorch's threads spin, which takes the cores from ours, and on a busy machine slows a narrow
    network tenfold. It gains nothing from them.
    """
    before = torch.get_num_threads()
    token = _threads.set(_threads.get() or before)
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
        _threads.reset(token)


def kernel_threads() -> int:
    """The most threads that a compiled function may use."""
    return _threads.get() or torch.get_num_threads()


def _bound(kernels: Kernels, weights: Weights, rounded: bool = False) -> BoundKernels:
    return BoundKernels(kernels, weights, kernel_threads(), rounded)


class FusedNetwork:
    """A snapshot of the weights for the kernels, as `FrozenNetwork` is for PyTorch."""

    @torch.no_grad()
    def __init__(self, network: VectorField, kernels: Kernels) -> None:
        self.alpha, self.beta = network.alpha, network.beta
        weights, times = Weights(*map(torch.clone, Weights.of(network))), 2 * network.config.time_frequencies
        self.of_time, self.bias = weights.embed[:, -times:], weights.embed_bias
        of_mass = weights.embed[:, :-times].contiguous()
        self.bound = _bound(kernels, weights._replace(embed=of_mass, embed_bias=self.bias.clone()))

    def at(self, t: Tensor) -> BoundKernels:
        """The kernels at the time t. All events share it, so it goes into the biases, until the next call."""
        of_time = self.beta(t.to(self.bias).reshape(1)) @ self.of_time
        torch.add(self.bias, of_time, out=self.bound.weights.embed_bias)
        return self.bound


class FusedField:
    """v(t, x) for one batch of events, as `Field` gives it, but from the kernels."""

    def __init__(self, network: FusedNetwork, mass: Tensor | Anchors) -> None:
        self.network = network
        self.alpha = mass.weights @ network.alpha(mass.masses) if isinstance(mass, Anchors) else network.alpha(mass)

    def __call__(self, t: Tensor, x: Tensor) -> Tensor:
        return self.network.at(t).field(x, self.alpha)

    def rounded(self, t: Tensor, x: Tensor) -> Tensor:
        """The field with products in bfloat16, on a processor that gains by it."""
        return self.network.at(t).field(x, self.alpha, rounded=True)

    def with_divergence(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        return self.network.at(t).with_divergence(x, self.alpha)


def fused_loss(
    kernels: Kernels, network: VectorField, x: Tensor, m: Tensor, t: Tensor, target: Tensor, rounded: bool | None = None
) -> Tensor:
    """The mean of (v(x, m, t) - target)². By default, that of a large batch may be `rounded` as `BoundKernels` says."""
    rounded = len(x) >= THRESHOLDS.gradient_noise.least_rounded if rounded is None else rounded
    return _bound(kernels, Weights.of(network), rounded).loss(x, network.condition(m, t), target)


def _close(true: list[Tensor], found: list[Tensor], tolerance: float) -> bool:
    ours, plain = ([each.detach().numpy() for each in own] for own in (found, true))
    return native.are_close(ours, plain, tolerance)


def _agrees(kernels: Kernels) -> bool:
    """Whether the kernels match PyTorch on a random network. A compiler that reorders sums would break them."""
    with torch.random.fork_rng(devices=[]), torch.inference_mode(False), torch.enable_grad(), torch.device("cpu"):
        torch.default_generator.manual_seed(0)
        network = VectorField(3, 1, NetworkConfig(width=kernels.width, blocks=2)).float()
        for parameter in network.parameters():
            nn.init.normal_(parameter, std=kernels.width**-0.5)
        x, target, m, t = torch.randn(37, 8, dtype=torch.float32).split([3, 3, 1, 1], dim=1)
        ours = (fused_loss(kernels, network, x, m, t, target, rounded) for rounded in (False, True))
        losses = (network(x, m, t) - target).square().mean(), *ours
        true, exact, rough = ([loss, *torch.autograd.grad(loss, list(network.parameters()))] for loss in losses)
        with torch.no_grad():
            plain, fused = Field(FrozenNetwork(network), m), FusedField(FusedNetwork(network, kernels), m)
            true_field, field = ([way(t[0], x), *way.with_divergence(t[0], x)] for way in (plain, fused))
            return _close(true + true_field, exact + field, _TOLERANCE) and _close(true, rough, _ROUNDED_TOLERANCE)


@cache
def _checked(width: int, compiler: str) -> Kernels | None:
    return Kernels.checked(width, _agrees)


def _is_as_built(network: VectorField) -> bool:
    """Whether the network is unchanged. A user's own layer, or a hook as from pruning, acts only if it is called."""
    blocks: list[Any] = list(network.blocks)
    layers = list(network.modules())
    kinds = [nn.Linear, nn.ModuleList, *[nn.Linear] * (len(blocks) + 1), nn.ModuleList]
    kinds += [Block, nn.Linear, nn.Linear] * len(blocks)
    return (
        [type(layer) for layer in layers] == [VectorField, *kinds, nn.Linear]
        and all(block.activation is nn.functional.silu and not block.dropout for block in blocks)
        and not any(map(has_hooks, layers))
    )


def suits_kernels(config: NetworkConfig) -> bool:
    plain = (config.activation, config.embedding, config.batch_norm, config.dropout) == ("silu", "linear", False, 0)
    return plain and config.size in range(_LEAST_WIDTH, NARROW + 1, LANES) and native.enabled()


def kernels_for(network: nn.Module) -> Kernels | None:
    """The kernels, if they can stand in for this network as it is now."""
    if type(network) is not VectorField or not suits_kernels(network.config):
        return None
    if torch.is_autocast_enabled("cpu") or torch.compiler.is_compiling() or not _is_as_built(network):
        return None
    weight = network.output.weight
    on_cpu = (weight.device.type, weight.dtype) == ("cpu", torch.float32)
    return _checked(network.config.size, native.compiler()) if on_cpu else None
