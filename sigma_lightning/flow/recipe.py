"""The arguments of `FlowMatching`, checked, and in the form that is stored."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from torch import Tensor

from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.flow.optimization import OptimizerConfig, default_rate
from sigma_lightning.flow.own_network import Network
from sigma_lightning.flow.paths import PATHS, ProbabilityPath
from sigma_lightning.flow.preprocessing import PreprocessingConfig
from sigma_lightning.flow.solver_config import Solver
from sigma_lightning.parts import plain, rebuild, section

LIKELIHOOD = Solver("rk4", 3)


@dataclass(frozen=True)
class Recipe:
    """The settings of a model. `FlowMatching` documents the fields."""

    network: NetworkConfig | Network
    preprocessing: PreprocessingConfig
    optimizer: OptimizerConfig
    likelihood: Solver
    path: str | ProbabilityPath
    compile: bool

    @classmethod
    def of(cls, network: Any, preprocessing: Any, optimizer: Any, likelihood: Any, path: Any, compile: bool) -> Self:
        """The recipe for these arguments, each of which may be an object or a dictionary."""
        if isinstance(network, Mapping):
            own = "class_path" in network
            network = rebuild(network, Network) if own else section(NetworkConfig, network, "model.network")
        if not isinstance(network, NetworkConfig | Network):
            raise SigmaError(
                f"The network is a {type(network).__name__}. Give an instance of a class that derives from "
                "sigma_lightning.Network, which lets a checkpoint make it again, or a dictionary of settings."
            )
        if isinstance(path, Mapping):
            path = rebuild(path, ProbabilityPath)
        if not (isinstance(path, ProbabilityPath) or (isinstance(path, str) and path in PATHS)):
            raise SigmaError(f"There is no path {path!r}. Choose {', '.join(PATHS)}, or a ProbabilityPath of your own.")
        return cls(
            network,
            section(PreprocessingConfig, preprocessing, "model.preprocessing"),
            section(OptimizerConfig, optimizer, "model.optimizer"),
            section(Solver, likelihood, "model.likelihood", **asdict(LIKELIHOOD)),
            path,
            compile,
        )

    def stored(self) -> dict[str, Any]:
        return {name: plain(value, f"model.{name}", is_section=True) for name, value in vars(self).items()}

    @property
    def interpolant(self) -> Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]:
        return PATHS[self.path] if isinstance(self.path, str) else self.path

    @property
    def width(self) -> int:
        """The size of the hidden layers, for choosing chunks. That of a user's network is taken to be the default."""
        return (self.network if isinstance(self.network, NetworkConfig) else NetworkConfig()).size

    def sized(self, features: int, width: Any = None) -> Self:
        """The recipe with a definite width: its own, or else a stored `width`, or else one that suits the features."""
        if not isinstance(self.network, NetworkConfig):
            return self
        width = width if isinstance(width, int) and width > 0 else None
        return replace(self, network=replace(self.network, width=self.network.width or width).sized(features))

    def rated(self, events: int, rate: float | None = None) -> Self:
        """The recipe with a definite learning rate: its own, a stored `rate`, or else one for so many events."""
        rate = self.optimizer.learning_rate or rate or default_rate(events)
        return replace(self, optimizer=replace(self.optimizer, learning_rate=rate))
