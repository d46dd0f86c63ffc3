"""Tensors in and out of `kernels.c`, which computes what `VectorField` does, several times sooner."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor, nn

from sigma_lightning import native
from sigma_lightning.flow.network import Block, VectorField

LANES = 16  # floats in the widest vector; a width is a multiple of this
_TILE = 32  # events that go through the layers together
_PLANES, _PLANES_IN_A_BLOCK = 5, 6  # hidden layers of a tile in the C file's `Scratch` and `Block`
_SHARD_EVENTS, _MOST_SHARDS = 256, 8  # each shard has its own sum of gradients, and one thread


class Weights(NamedTuple):
    """A network's parameters, stacked as in the C file's `Weights`. Autograd leads from them back to the layers."""

    input: Tensor
    embed: Tensor
    embed_bias: Tensor
    layers_back: Tensor
    layer_bias: Tensor
    output_back: Tensor
    output_bias: Tensor

    @classmethod
    def of(cls, network: VectorField) -> Self:
        embed: list[Any] = list(network.embed)
        layers = [
            layer for block in network.blocks if isinstance(block, Block) for layer in (block.first, block.second)
        ]
        is_gate = torch.arange(len(embed))[:, None] > 0
        return cls(
            network.input.weight.T.contiguous(),
            torch.stack([layer.weight for layer in embed]).mT.contiguous(),
            torch.stack([layer.bias for layer in embed]) + is_gate,
            torch.stack([layer.weight for layer in layers]),
            torch.stack([layer.bias for layer in layers]),
            network.output.weight.contiguous(),
            nn.functional.pad(network.output.bias, (0, -len(network.output.bias) % LANES)),
        )


class _Pointers(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in Weights._fields]


class _Task(ctypes.Structure):
    SIZES = "events", "features", "padded", "conditions", "blocks", "shards", "threads", "gradient_size", "scratch_size"
    ARRAYS = "layers", "output", "x", "condition", "target", "result", "divergence", "halves", "scratch"
    _fields_ = (
        *((name, ctypes.c_ssize_t) for name in SIZES),
        *((name, _Pointers) for name in ("weights", "gradients")),
        *((name, ctypes.c_void_p) for name in ARRAYS),
    )


def _address(tensor: Tensor) -> int:
    if not (tensor.is_cpu and tensor.dtype == torch.float32 and tensor.is_contiguous()):
        raise TypeError(f"The kernels take contiguous float32 on the CPU, not {tensor.dtype} on {tensor.device}.")
    return tensor.data_ptr()


@dataclass(frozen=True)
class Kernels:
    """The compiled functions for one width."""

    library: ctypes.CDLL
    width: int

    @classmethod
    def checked(cls, width: int, agrees: Callable[[Self], bool]) -> Self | None:
        source = Path(__file__).with_suffix(".c")
        library = native.checked(source, lambda new: agrees(cls(new, width)), WIDTH=width, TILE=_TILE)
        return None if library is None else cls(library, width)


@dataclass(frozen=True)
class BoundKernels:
    """The kernels with one set of weights. x is (n, d), and `condition` has a column for each row of `embed`.

    If `rounded`, the loss and its gradient multiply the blocks' matrices in bfloat16, on a processor that gains by it.
    Sums stay in float32.
    """

    kernels: Kernels
    weights: Weights
    threads: int
    rounded: bool = False

    @cached_property
    def _transposed(self) -> dict[str, Tensor]:
        padding = len(self.weights.output_bias) - len(self.weights.output_back)
        output = nn.functional.pad(self.weights.output_back.T, (0, padding))
        return {"layers": self.weights.layers_back.mT.contiguous(), "output": output.contiguous()}

    def _run(self, name: str, x: Tensor, condition: Tensor, gradients: Tensor | None = None, **more: Tensor) -> Tensor:
        weights, events, shards = self.weights, len(x), _shards(len(x))
        (features, width), (gates, conditions, _) = weights.input.shape, weights.embed.shape
        if x.shape != (events, features) or condition.shape != (events, conditions):
            raise ValueError(f"A network for {features} and {conditions} columns got {x.shape} and {condition.shape}.")
        if weights.layers_back.shape != (2 * gates - 2, width, width) or width != self.kernels.width:
            raise ValueError(f"The layers {weights.layers_back.shape} are not those of {gates - 1} blocks.")
        threads = min(self.threads, shards)
        scratch = x.new_empty(threads, (_PLANES + _PLANES_IN_A_BLOCK * (gates - 1)) * _TILE * width)
        result = x.new_empty(events, len(weights.output_bias))
        arrays = {"x": x.contiguous(), "condition": condition.contiguous(), "result": result, "scratch": scratch}
        task = _Task(events, features, result.shape[1], conditions, gates - 1, shards, threads, 0, scratch.shape[1])
        task.weights = _Pointers(*map(_address, weights))
        for field, tensor in {**arrays, **self._transposed, **more}.items():
            setattr(task, field, _address(tensor))
        if gradients is not None:
            task.gradients = _Pointers(*map(_address, self.split(gradients[0])))
            task.gradient_size = gradients.shape[1]
        getattr(self.kernels.library, name)(ctypes.byref(task))
        return result[:, :features]

    def split(self, flat: Tensor) -> list[Tensor]:
        """Views of one vector, in the shapes of the weights."""
        parts = flat.split([weight.numel() for weight in self.weights])
        return [part.view(weight.shape) for part, weight in zip(parts, self.weights, strict=True)]

    def _room_for_halves(self, rounded: bool) -> dict[str, Tensor]:
        return {"halves": torch.empty_like(self.weights.layers_back)} if rounded else {}

    def field(self, x: Tensor, condition: Tensor, rounded: bool = False) -> Tensor:
        return self._run("field", x, condition, None, **self._room_for_halves(rounded))

    def with_divergence(self, x: Tensor, condition: Tensor) -> tuple[Tensor, Tensor]:
        divergence = x.new_zeros(len(x))
        return self._run("divergence", x, condition, divergence=divergence), divergence

    def errors(self, x: Tensor, condition: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
        """v - target, and the gradient of ½ Σ (v - target)² in all the weights, as one vector."""
        gradients = x.new_empty(_shards(len(x)), sum(weight.numel() for weight in self.weights))
        more = {"target": target.expand_as(x).contiguous(), **self._room_for_halves(self.rounded)}
        return self._run("gradient", x, condition, gradients, **more), gradients.sum(0)

    def loss(self, x: Tensor, condition: Tensor, target: Tensor) -> Tensor:
        """The mean of (v - target)². Autograd can differentiate it once, in the weights."""
        return _Loss.apply(self, x, condition, target, *self.weights)


def _shards(events: int) -> int:
    """The number of parts into which the events are cut. It does not depend on the threads, so the sums do not."""
    return min(_MOST_SHARDS, max(1, events // _SHARD_EVENTS))


class _Loss(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, bound: BoundKernels, x: Tensor, condition: Tensor, target: Tensor, *weights: Tensor
    ) -> Tensor:
        errors, gradient = bound.errors(x, condition, target)
        context.bound, context.gradient = bound, gradient.mul_(2 / errors.numel())
        return errors.square().mean()

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, scale: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, None, None, *context.bound.split(context.gradient * scale)
