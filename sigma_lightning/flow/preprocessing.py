"""From physical units to the coordinates in which the flow is trained, and back."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from sigma_lightning.chunks import chunks
from sigma_lightning.data.mass_outliers import are_inliers
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.dependence import Dependence
from sigma_lightning.flow.drift import Bridge, Drift
from sigma_lightning.flow.marginals import Logit, Quantile
from sigma_lightning.thresholds import THRESHOLDS

_MASS_SCALE = THRESHOLDS.mass_scale
_CHUNK = 16_384  # events mapped at once


@dataclass(frozen=True)
class PreprocessingConfig:
    """How features and masses are scaled.

    Args:
        marginals: `quantile` maps each feature to a unit normal, and takes the logarithm of a mass that spans decades;
            `logit` is the paper's map.
        drift_knots: Knots of the spline in mass that each feature's quantiles follow; 0 turns it off.
        mass_tail: Share of events at each end of the spectrum that may lie outside the scaled range [-1, 1].
    """

    marginals: Literal["quantile", "logit"] = "quantile"
    drift_knots: int = 10
    mass_tail: float = 1e-4

    def __post_init__(self) -> None:
        if self.drift_knots < 0 or self.drift_knots == 1 or not 0 <= self.mass_tail < 0.5:
            raise SigmaError("model.preprocessing needs drift_knots of 0 or at least 2, and mass_tail in [0, 0.5).")


def _wants_logarithm(low: np.ndarray, first: np.ndarray, third: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Whether each mass, with these ends and quartiles, is better taken as its logarithm.

    On a linear scale, most decades of such a spectrum are one point.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        linear, logarithmic = (third - first) / (high - low), np.log(third / first) / np.log(high / low)
    return (
        (low > 0) & (high > _MASS_SCALE.logarithmic_span * low) & (logarithmic > _MASS_SCALE.logarithmic_gain * linear)
    )


class Preprocessing(nn.Module):
    """The fitted maps, as buffers: a checkpoint alone is enough to sample in physical units."""

    centre: Tensor
    half_range: Tensor
    logarithmic: Tensor | None  # which masses are taken as logarithms, if any is

    def __init__(self, features: int, masses: int, config: PreprocessingConfig) -> None:
        super().__init__()
        self.config = config
        self.marginals = Quantile(features) if config.marginals == "quantile" else Logit(features)
        self.dependence: Dependence | None = None
        self.drift = Drift(features, masses, config.drift_knots) if config.drift_knots else None
        self.register_buffer("centre", torch.zeros(masses))
        self.register_buffer("half_range", torch.ones(masses))
        self.register_buffer("logarithmic", None)

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *args: Any, **kwargs: Any) -> None:
        start = f"{prefix}dependence."
        stored = {name.removeprefix(start): value for name, value in state_dict.items() if name.startswith(start)}
        self.dependence = Dependence(stored).to(self.centre) if stored else None
        logarithmic = state_dict.get(f"{prefix}logarithmic")
        self.logarithmic = None if logarithmic is None else logarithmic.to(self.centre.device, copy=True)
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)

    def fit(self, x: Tensor, mass: Tensor) -> None:
        """Fit all maps to the features x (n, d) and the masses (n, k)."""
        inliers = mass.numpy()[are_inliers(mass.numpy())]
        quantiles = np.quantile(inliers, [self.config.mass_tail, 0.25, 0.75, 1 - self.config.mass_tail], axis=0)
        wide = _wants_logarithm(*quantiles) & isinstance(self.marginals, Quantile)
        self.logarithmic = torch.from_numpy(wide).to(self.centre.device) if wide.any() else None
        ends = quantiles[[0, -1]]
        low, high = torch.from_numpy(np.log(ends, out=ends, where=wide))
        self.centre[:], self.half_range[:] = (high + low) / 2, (high - low) / 2
        self.fit_features(x, mass, afresh=True)

    def fit_features(self, x: Tensor, mass: Tensor, afresh: bool = False) -> None:
        """Fit the features' maps. Unless `afresh`, the `dependence` stays, since a trained network is tied to it."""
        self.marginals.fit(x)
        z = torch.cat([self.marginals(part)[0] for part in x.split(_CHUNK)])
        m = self.scale(mass)
        if not (inliers := are_inliers(mass.numpy())).all():
            z, m = z[torch.from_numpy(inliers)], m[torch.from_numpy(inliers)]
        if afresh and isinstance(self.marginals, Quantile):
            borders = self.marginals.discrete_borders()
            self.dependence = Dependence.fit(z, m, borders).to(self.centre) if borders else None
        if self.dependence is not None:
            parts = zip(z.to(m).split(_CHUNK), m.split(_CHUNK), strict=True)
            z = torch.cat([self.dependence(*part)[0] for part in parts])
        if self.drift is not None:
            self.drift.fit(z, m)

    def scale(self, mass: Tensor) -> Tensor:
        """(m - centre) / half range, on [-1, 1]. A far outlier is pulled in so that it cannot wreck a training step."""
        mass = mass.to(self.centre)
        if self.logarithmic is not None:
            mass = torch.where(self.logarithmic, mass.clamp(min=torch.finfo(mass.dtype).tiny).log(), mass)
        return ((mass - self.centre) / self.half_range).clamp(-_MASS_SCALE.farthest, _MASS_SCALE.farthest)

    def unscale(self, m: Tensor) -> Tensor:
        mass = m * self.half_range + self.centre
        return mass if self.logarithmic is None else torch.where(self.logarithmic, mass.exp(), mass)

    def forward(self, x: Tensor, mass: Tensor, bridge: Bridge | None = None) -> tuple[Tensor, Tensor, Tensor]:
        """Features (n, d) and masses (n, k) to z, the scaled masses, and log |dz/dx|."""
        m = self.scale(mass)
        z, log_det = m.new_empty(x.shape), m.new_empty(len(x))
        for part in chunks(len(x), _CHUNK):
            z[part], log_det[part] = self.marginals(x[part].to(m))
            if self.dependence is not None:
                z[part], extra = self.dependence(z[part], m[part])
                log_det[part] += extra
            if self.drift is not None:
                z[part], extra = self.drift(z[part], m[part], bridge and bridge[part])
                log_det[part] += extra
        return z, m, log_det

    def inverse(self, z: Tensor, m: Tensor, bridge: Bridge | None = None) -> Tensor:
        """Features in physical units, from z and the scaled masses."""
        z = z if self.drift is None else self.drift.inverse(z, m, bridge)
        return self.marginals.inverse(z if self.dependence is None else self.dependence.inverse(z, m))
