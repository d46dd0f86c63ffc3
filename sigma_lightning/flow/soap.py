"""The SOAP optimiser (Vyas et al., arXiv:2409.11321), batched for a small network of linear layers."""

from collections import defaultdict
from collections.abc import Callable
from itertools import chain, islice
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from sigma_lightning import native
from sigma_lightning.flow import fused_soap
from sigma_lightning.flow.graphs import Replayed
from sigma_lightning.thresholds import THRESHOLDS

_TRAINING = THRESHOLDS.training
_TOLERANCE = 1e-4  # of a result's largest size, in the check of a new library


def _stacks(tensors: list[Tensor], per_layer: int) -> list[Tensor]:
    """A group's weights and then its biases, or their gradients, each as (layers, rows, columns)."""
    stacks = (torch.stack(tensors[kind::per_layer]) for kind in range(per_layer))
    return [torch.atleast_3d(stack[:, None] if stack.ndim == 1 else stack).flatten(2) for stack in stacks]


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
        self._replayed = Replayed(self._directions)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._replayed = Replayed(self._directions)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = None if closure is None else closure()
        on_cpu = self.param_groups[0]["params"][0].device.type == "cpu"
        self._step(LOOPS if on_cpu else None)
        return loss

    @torch.no_grad()
    def _step(self, library: Callable[[], native.Library] | None) -> None:
        """Take a step, in C if a `library` can be had and the layers suit it."""
        states = [self._state_of(group) for group in self.param_groups]
        gradients = [
            [torch.zeros_like(each) if each.grad is None else each.grad for each in group["params"]]
            for group in self.param_groups
        ]
        count = states[0]["count"] + 1
        correction = (1 - _TRAINING.variance_decay**count) ** 0.5 / (1 - _TRAINING.momentum**count)
        groups = list(zip(self.param_groups, states, gradients, strict=True))
        if library and all(fused_soap.suits(*group) for group in groups) and (compiled := library()):
            for group in groups:
                fused_soap.step(compiled, *group, correction)
        else:
            self._step_in_pytorch(states, list(chain(*gradients)), correction)
        for state in states:
            state["count"] = count
            if count % _TRAINING.eigenbases_every == 0 or count == _TRAINING.first_eigenbases:
                self._refresh(state)

    def _step_in_pytorch(self, states: list[dict[str, Any]], gradients: list[Tensor], correction: float) -> None:
        held = (each for state in states for each in state.values() if isinstance(each, Tensor))
        directions = iter(self._replayed([gradients[0].new_full((), correction), *gradients], held))
        for group in self.param_groups:
            own = list(islice(directions, len(group["params"])))
            torch._foreach_mul_(group["params"], 1 - group["lr"] * group["weight_decay"])
            torch._foreach_add_(group["params"], own, alpha=-group["lr"])

    def _state_of(self, group: dict[str, Any]) -> dict[str, Any]:
        if not (state := self.state[group["params"][0]]):
            stack = torch.cat(_stacks(group["params"], group["per_layer"]), dim=-1)
            state.update(count=0, mean=torch.zeros_like(stack), square=torch.zeros_like(stack))
            for side, size in (("left", stack.shape[1]), ("right", stack.shape[2])):
                state[side] = torch.eye(size).to(stack).repeat(len(stack), 1, 1).mT  # laid out as eigenvectors are
                state[f"{side}_covariance"] = stack.new_zeros(len(stack), size, size)
        return state

    def _directions(self, correction: Tensor, *gradients: Tensor) -> list[Tensor]:
        """The step of each parameter, before its learning rate. It also updates the moments."""
        remaining, found = iter(gradients), []
        for group in self.param_groups:
            own, stride = list(islice(remaining, len(group["params"]))), group["per_layer"]
            stacks = _stacks(own, stride)
            update = self._direction(torch.cat(stacks, dim=-1), self.state[group["params"][0]], correction)
            for kind, part in enumerate(update.split([stack.shape[-1] for stack in stacks], -1)):
                own[kind::stride] = part.contiguous().view(-1, *own[kind].shape).unbind()
            found += own
        return found

    @staticmethod
    def _direction(grad: Tensor, state: dict[str, Any], correction: Tensor) -> Tensor:
        left, right = state["left"], state["right"]
        rotated = left.mT @ grad @ right
        state["mean"].lerp_(rotated, 1 - _TRAINING.momentum)
        state["square"].lerp_(rotated.square_(), 1 - _TRAINING.variance_decay)
        ratio = (state["mean"] / state["square"].sqrt().add_(1e-10)).mul_(correction).clamp_(-1, 1)
        state["left_covariance"].baddbmm_(grad, grad.mT, beta=_TRAINING.covariance_decay)
        state["right_covariance"].baddbmm_(grad.mT, grad, beta=_TRAINING.covariance_decay)
        return left @ ratio @ right.mT

    @staticmethod
    def _refresh(state: dict[str, Any]) -> None:
        """Recompute the eigenbases and carry both moments over to them, all in place for the sake of the graph."""
        turns = []
        for side in ("left", "right"):
            covariance = state[f"{side}_covariance"]
            scaled = covariance / covariance.amax((1, 2), keepdim=True).clamp(min=1e-30)
            # A diverged gradient must reach the check on the loss, not fail inside the eigensolver.
            basis = torch.linalg.eigh(scaled.nan_to_num(0, 0, 0).cpu().double()).eigenvectors.to(covariance)
            turns.append(basis.mT @ state[side])
            state[side].copy_(basis)
        state["mean"].copy_(turns[0] @ state["mean"] @ turns[1].mT)
        state["square"].copy_(turns[0].square() @ state["square"] @ turns[1].square().mT)


def _example(library: native.Library) -> list[np.ndarray]:
    """A random layer and its moments after two steps, in random bases."""
    with torch.random.fork_rng(devices=[]), torch.inference_mode(False), torch.device("cpu"):
        torch.default_generator.manual_seed(0)
        soap = Soap(layer := nn.Linear(18, 11, dtype=torch.float32), lr=0.1, weight_decay=0.1)
        tensors = [each for each in soap._state_of(soap.param_groups[0]).values() if isinstance(each, Tensor)]
        for each in tensors:
            each.uniform_()
        for _ in range(2):
            layer.weight.grad, layer.bias.grad = map(torch.randn_like, layer.parameters())
            soap._step(lambda: library)
        return [each.detach().numpy() for each in (*layer.parameters(), *tensors)]


LOOPS = native.Loops(__file__, _example, _TOLERANCE, flags=())
