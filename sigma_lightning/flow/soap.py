"""The SOAP optimiser (Vyas et al., arXiv:2409.11321), batched for a small network of linear layers."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from sigma_lightning.thresholds import THRESHOLDS

_TRAINING = THRESHOLDS.training


def _stacked_gradients(parameters: list[Tensor]) -> Tensor:
    """The gradients of parameters of one shape, as (parameters, rows, columns). An unused parameter has zeros."""
    stack = torch.stack([torch.zeros_like(p) if p.grad is None else p.grad for p in parameters])
    return torch.atleast_3d(stack[:, None] if stack.ndim == 1 else stack).flatten(2)


class Soap(torch.optim.Optimizer):
    """Adam in the eigenbases of each layer's gradient covariances E[G Gᵀ] and E[Gᵀ G].

    With those bases L and R, a gradient G gives the step -η L Adam(Lᵀ G R) Rᵀ, where Adam's ratio is clipped to ±1.
    A layer's bias is one more column of its weight, and any other parameter is a layer of its own, with its first
    axis as the rows. Layers of one shape share a parameter group and are updated
    as a stack, so a step costs a few dozen small kernels whatever the depth.

    Args:
        module: The network.
        lr: Learning rate.
        weight_decay: Decoupled weight decay.
    """

    def __init__(self, module: nn.Module, lr: float, weight_decay: float) -> None:
        stacks: dict[tuple[torch.Size, ...], list[Tensor]] = defaultdict(list)
        seen: set[int] = set()  # layers may share a parameter
        for layer in module.modules():
            own = [p for p in layer.parameters(recurse=False) if p.requires_grad and id(p) not in seen]
            seen.update(map(id, own))
            joined = len({parameter.shape[:1] for parameter in own}) == 1
            for unit in [own] if joined else [[parameter] for parameter in own]:
                stacks[tuple(parameter.shape for parameter in unit)] += unit
        groups = [{"params": stack, "per_layer": len(shapes)} for shapes, stack in stacks.items()]
        super().__init__(groups, {"lr": lr, "weight_decay": weight_decay})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = None if closure is None else closure()
        with torch.no_grad():
            for group in self.param_groups:
                stride = group["per_layer"]
                kinds = [group["params"][i::stride] for i in range(stride)]  # the weights, then the biases
                blocks = [_stacked_gradients(kind) for kind in kinds]
                update = self._direction(torch.cat(blocks, dim=-1), self.state[group["params"][0]])
                torch._foreach_mul_(group["params"], 1 - group["lr"] * group["weight_decay"])
                for kind, part in zip(kinds, update.split([block.shape[-1] for block in blocks], -1), strict=True):
                    torch._foreach_add_(kind, part.reshape(-1, *kind[0].shape).unbind(), alpha=-group["lr"])
        return loss

    def _direction(self, grad: Tensor, state: dict[str, Any]) -> Tensor:
        if not state:
            state.update(count=0, mean=torch.zeros_like(grad), square=torch.zeros_like(grad))
            for side, size in (("left", grad.shape[1]), ("right", grad.shape[2])):
                state[side] = torch.eye(size).to(grad).repeat(len(grad), 1, 1)
                state[f"{side}_covariance"] = torch.zeros_like(state[side])
        state["count"] += 1
        count, left, right = state["count"], state["left"], state["right"]
        rotated = left.mT @ grad @ right
        state["mean"].lerp_(rotated, 1 - _TRAINING.momentum)
        state["square"].lerp_(rotated.square_(), 1 - _TRAINING.variance_decay)
        correction = (1 - _TRAINING.variance_decay**count) ** 0.5 / (1 - _TRAINING.momentum**count)
        ratio = (state["mean"] / state["square"].sqrt().add_(1e-10)).mul_(correction).clamp_(-1, 1)
        state["left_covariance"].baddbmm_(grad, grad.mT, beta=_TRAINING.covariance_decay)
        state["right_covariance"].baddbmm_(grad.mT, grad, beta=_TRAINING.covariance_decay)
        if count % _TRAINING.eigenbases_every == 0 or count == _TRAINING.first_eigenbases:
            self._refresh(state)
        return left @ ratio @ right.mT

    @staticmethod
    def _refresh(state: dict[str, Any]) -> None:
        """Recompute the eigenbases and carry both moments over to them."""
        turns = []
        for side in ("left", "right"):
            covariance = state[f"{side}_covariance"]
            scaled = covariance / covariance.amax((1, 2), keepdim=True).clamp(min=1e-30)
            # A diverged gradient must reach the check on the loss, not fail inside the eigensolver.
            basis = torch.linalg.eigh(scaled.nan_to_num(0, 0, 0).cpu().double()).eigenvectors.to(covariance)
            turns.append(basis.mT @ state[side])
            state[side] = basis
        state["mean"] = turns[0] @ state["mean"] @ turns[1].mT
        state["square"] = turns[0].square() @ state["square"] @ turns[1].square().mT
