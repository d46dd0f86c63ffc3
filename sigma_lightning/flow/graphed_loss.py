"""The loss and its gradient as one CUDA graph. To Lightning it is an ordinary loss, so DDP and clipping still work."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from sigma_lightning.flow.graphs import Replayed
from sigma_lightning.flow.network import Block, VectorField, has_hooks

_LAYERS = {VectorField, Block, nn.Linear, nn.ModuleList, nn.BatchNorm1d}
_MODES = "training", "dropout", "momentum"  # what a callback may change in them


def _is_ordinary_step(batch: tuple[Tensor, ...]) -> bool:
    """Whether the step has full precision, no checks between its kernels, and a gradient in the weights alone."""
    special = torch.is_autocast_enabled("cuda") or torch.is_anomaly_enabled()
    return torch.is_grad_enabled() and not special and not any(each.requires_grad for each in batch)


class _Known(torch.autograd.Function):
    """A loss whose gradient is known already. `both` holds that gradient, flattened, and then the loss."""

    @staticmethod
    def forward(context: Any, both: Tensor, *weights: Tensor) -> Tensor:
        context.gradient, context.weights = both[:-1].clone(), weights
        return both[-1].clone()

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, scale: Tensor) -> tuple[Tensor | None, ...]:
        return None, *torch._C._nn.unflatten_dense_tensors(context.gradient * scale, context.weights)


class _Caller(nn.Module):
    """Lets `functional_call` reach a loss that is no module's `forward`."""

    def __init__(self, network: nn.Module, loss: Callable[..., Tensor]) -> None:
        super().__init__()
        self.network, self.forward = network, loss


class GraphedLoss:
    """`loss(*batch)`, which depends on the weights of `network`.

    A graph repeats kernels, and no Python. So a step runs plainly while the network has a user's layer or hook.
    """

    def __init__(self, network: nn.Module, loss: Callable[..., Tensor]) -> None:
        self._network, self._loss = network, loss
        self._replayed = Replayed(self._with_gradient)

    def _with_gradient(self, *batch: Tensor) -> list[Tensor]:
        # Views stand in for the weights. The autograd nodes of those belong to another stream than the recording's.
        caller = _Caller(self._network, self._loss)
        views = {name: each.detach().requires_grad_() for name, each in caller.named_parameters() if each.requires_grad}
        loss = torch.func.functional_call(caller, views, batch)
        gradients = torch.autograd.grad(loss, list(views.values()))
        return [torch.cat([each.flatten() for each in (*gradients, loss.detach())])]

    def __call__(self, *batch: Tensor, settings: object = None) -> Tensor:
        """The loss. `settings` stands for whatever else it depends on."""
        layers = list(self._network.modules())
        if not (_is_ordinary_step(batch) and all(type(layer) in _LAYERS and not has_hooks(layer) for layer in layers)):
            return self._loss(*batch)
        weights = [each for layer in layers for each in layer._parameters.values() if each is not None]
        buffers = [each for layer in layers for each in layer._buffers.values() if each is not None]
        modes = [vars(layer).get(name) for layer in layers for name in _MODES], [each.requires_grad for each in weights]
        (both,) = self._replayed(batch, weights + buffers, (settings, modes))
        return _Known.apply(both, *(each for each in dict.fromkeys(weights) if each.requires_grad))
