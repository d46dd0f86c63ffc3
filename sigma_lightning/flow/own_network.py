"""A user's own vector field, and how the solvers evaluate it."""

import copy

import torch
from torch import Tensor, nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import Part


class Network(Part, nn.Module):
    """The base of a user's own vector field v(x, m, t).

    `forward` takes the transformed features x (n, d), the masses m (n, k) scaled to about [-1, 1], and the times
    t (n, 1), and returns (n, d). In evaluation mode a row must not depend on the others. A run stores the class's
    name and arguments, which must be plain values.

    A template mixes the field at the anchor masses a outside its window: v = Σ w_a(m) v(x, m_a, t).

    Example:
        >>> class Perceptron(sl.Network):
        ...     def __init__(self, hidden: int = 64) -> None:
        ...         super().__init__()
        ...         self.hidden = hidden
        ...
        ...     def build(self, features, masses):
        ...         first, last = nn.Linear(features + masses + 1, self.hidden), nn.Linear(self.hidden, features)
        ...         self.layers = nn.Sequential(first, nn.SiLU(), last)
        ...
        ...     def forward(self, x, m, t):
        ...         return self.layers(torch.cat([x, m, t], dim=1))
        >>> model = sl.FlowMatching(Perceptron(hidden=32))
    """

    def build(self, features: int, masses: int) -> None:
        """Create the layers whose size depends on the data. It is called once the columns are known."""


def check_network(network: Network, features: int, masses: int) -> None:
    """Refuse a wrong shape, which the loss would broadcast without complaint."""
    name, rows = type(network).__name__, 7
    if not any(parameter.requires_grad for parameter in network.parameters()):
        raise SigmaError(f"{name} has no weights to train. Create its layers in __init__ or in build.")
    shape = tuple(snapshot(network).cpu().float()(*(torch.zeros(rows, size) for size in (features, masses, 1))).shape)
    if shape != (rows, features):
        raise SigmaError(f"{name} returns the shape {shape} for x of shape {(rows, features)}. Return that of x.")


def is_our_code(function: object) -> bool:
    """Whether this is the package's function, and not a user's in its place."""
    return str(getattr(function, "__module__", "")).startswith("sigma_lightning.")


def snapshot(network: nn.Module) -> nn.Module:
    """A copy in evaluation mode, which autograd can use even if it is made under `inference_mode`."""
    with torch.inference_mode(False):
        return copy.deepcopy(network).eval().requires_grad_(False)


class OwnField:
    """v(t, x) of any network, for one batch of events with scaled masses (n, k). It has the methods of `Field`."""

    def __init__(self, network: nn.Module, mass: Tensor) -> None:
        self.network, self.mass = network, mass

    def __call__(self, t: Tensor, x: Tensor) -> Tensor:
        return self.network(x, self.mass, t.to(x).expand(len(x), 1))

    def with_divergence(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """The field (n, d) and div v = Σ ∂v_i/∂x_i (n,), from one backward pass for each feature."""
        # Lightning validates under inference_mode, whose tensors autograd refuses until they are cloned outside it.
        with torch.inference_mode(False), torch.enable_grad():
            x = x.clone().requires_grad_()
            velocity = self.network(x, self.mass.clone(), t.to(x).expand(len(x), 1).clone())
            columns = range(x.shape[1])
            slopes = [torch.autograd.grad(velocity[:, i].sum(), x, retain_graph=True)[0][:, i] for i in columns]
        return velocity.detach(), torch.stack(slopes).sum(0)
