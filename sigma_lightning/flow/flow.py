"""A flow's layers and its field. Sampling needs no more, and so need not wait for Lightning's import."""

import copy
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.field import Field, FrozenNetwork
from sigma_lightning.flow.fused import FusedField, FusedNetwork, kernels_for
from sigma_lightning.flow.network import VectorField
from sigma_lightning.flow.own_network import Network, OwnField, check_network, snapshot
from sigma_lightning.flow.preprocessing import Preprocessing
from sigma_lightning.flow.recipe import Recipe
from sigma_lightning.migrations.checkpoints import upgrade_weights

_CPU_FLOATS, _DEVICE_FLOATS = 2**17, 2**24  # in one layer of a solve
_LEAST_CHUNK, _FUSED_CHUNK = 256, 8192


class Flow(nn.Module):
    """What `FlowMatching` fits."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self.recipe = recipe
        self.names: dict[str, Any] = {}

    def build(self, names: dict[str, Any]) -> None:
        """Create the layers for these columns. `network` is what is validated and sampled; `live` is trained."""
        shape = len(names["features"]), len(names["mass"])
        self.names, self.recipe = names, self.recipe.sized(shape[0])
        given = self.recipe.network
        self.preprocessing = Preprocessing(*shape, self.recipe.preprocessing)
        if isinstance(given, Network):
            given.build(*shape)
            check_network(given, *shape)
        self.live: nn.Module = given if isinstance(given, Network) else VectorField(*shape, given)
        averaged = self.recipe.optimizer.average
        self.network: nn.Module = copy.deepcopy(self.live).requires_grad_(False) if averaged else self.live

    def members(self) -> list[Self]:
        """The single flows that this model mixes."""
        return [self]

    def fields(self) -> Callable[[Any], Field | FusedField | OwnField]:
        """Gives v(t, x) for a batch of scaled masses, from the weights as they are now, in evaluation mode."""
        if not isinstance(self.network, VectorField):
            return partial(OwnField, snapshot(self.network))
        if kernels := kernels_for(self.network):
            return partial(FusedField, FusedNetwork(self.network, kernels))
        return partial(Field, FrozenNetwork(self.network))

    def chunk_size(self, divergence: bool = False) -> int:
        """Events in one solve: on a CPU few enough for a layer's activations to stay in the cache."""
        if kernels_for(self.network):  # they make their own tiles
            return _FUSED_CHUNK
        on_cpu = self.preprocessing.centre.device.type == "cpu"
        floats = _CPU_FLOATS * torch.get_num_threads() if on_cpu else _DEVICE_FLOATS
        return max(_LEAST_CHUNK, floats // (self.recipe.width * (2 if divergence else 1)))

    def _columns(self, values: ArrayLike | Tensor, kind: str) -> Tensor:
        if not self.names:
            raise SigmaError("The model has no weights yet. Fit it, or open one with load_from_checkpoint.")
        table = values if isinstance(values, Tensor) else torch.tensor(np.asarray(values))
        table, names = table[:, None] if table.ndim == 1 else table, self.names[kind]
        if table.ndim != 2 or table.shape[1] != len(names) or not len(table) or not table.isfinite().all():
            raise SigmaError(f"Give `{kind}` as finite values with a row for each event and the columns {names}.")
        return table

    def checked_events(self, features: ArrayLike | Tensor, mass: ArrayLike | Tensor) -> tuple[Tensor, Tensor]:
        """A user's features (n, d) and masses (n, k)."""
        x, masses = self._columns(features, "features"), self._columns(mass, "mass")
        if len(x) != len(masses):
            raise SigmaError(f"There are {len(x)} rows of features and {len(masses)} masses. Give one for each event.")
        return x, masses

    def _take_weights(self, checkpoint: dict[str, Any], strict: bool = True) -> None:
        stored = checkpoint["flow"]
        self.recipe = self.recipe.sized(len(stored["names"]["features"]), stored["network"].get("width"))
        with torch.random.fork_rng(devices=[]):
            self.build(stored["names"])
        try:
            self.load_state_dict(upgrade_weights(checkpoint["state_dict"]), strict)
        except RuntimeError as error:
            raise SigmaError(f"The checkpoint's weights do not fit. Use the classes that wrote it. {error}") from error


def stored_flow(checkpoint: dict[str, Any]) -> Flow:
    """The flow in a checkpoint. Only an ensemble, or a user's own class, is made as the `FlowMatching` that it was."""
    if "class_path" in (stored := checkpoint["flow"]):
        from sigma_lightning.flow.module import FlowMatching

        return FlowMatching.from_checkpoint(checkpoint)
    with torch.random.fork_rng(devices=[]):
        sections = {each.name: stored[each.name] for each in fields(Recipe) if each.name != "compile"}
        flow = Flow(Recipe.of(**sections, compile=False))
    flow._take_weights(checkpoint)
    return flow
