"""The columns of the LHC Olympics 2020 feature files, and the paper's features made from them.

The files hold two jets ordered by pT, in GeV. In the derived names J1 is the lighter jet, and masses are in TeV.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

COLUMNS = tuple(f"{name}j{jet}" for jet in (1, 2) for name in ("px", "py", "pz", "m", "tau1", "tau2", "tau3"))
REQUIRED = tuple(name for name in COLUMNS if not name.startswith("tau3"))
MASS = "mJJ"
FEATURES = ("mJ1", "delta_m", "tau21_J1", "tau21_J2", "delta_R")
EXTENDED = (*FEATURES, "tau32_J1", "tau32_J2", "tau1_J1", "tau1_J2", "pt_ratio")
UNIT = "TeV"
GEV_PER_TEV = 1000.0
RAW_WIDTH = 2100  # 700 constituents, each with pT, eta and phi

MOMENTA = ("pxj1", "pyj1", "pzj1", "pxj2", "pyj2", "pzj2")
MASSES = ("mj1", "mj2")
_TAU_OFFSET = 1e-5  # Keeps a ratio of τ finite for jets with few constituents.

Jets = Mapping[str, np.ndarray]


def dijet_mass(jets: Jets) -> np.ndarray:
    energy = sum(np.sqrt(sum(jets[f"{name}j{jet}"] ** 2 for name in ("px", "py", "pz", "m"))) for jet in (1, 2))
    momentum_squared = sum((jets[f"p{axis}j1"] + jets[f"p{axis}j2"]) ** 2 for axis in "xyz")
    return np.sqrt(np.maximum(energy**2 - momentum_squared, 0.0)) / GEV_PER_TEV


def lighter_mass(jets: Jets) -> np.ndarray:
    return np.minimum(jets["mj1"], jets["mj2"]) / GEV_PER_TEV


def mass_difference(jets: Jets) -> np.ndarray:
    return np.abs(jets["mj1"] - jets["mj2"]) / GEV_PER_TEV


def tau(jets: Jets, *, n: int, lighter: bool) -> np.ndarray:
    """τn of the lighter or the heavier jet. Of two equal masses, the leading jet counts as the lighter."""
    return np.where((jets["mj1"] <= jets["mj2"]) == lighter, jets[f"tau{n}j1"], jets[f"tau{n}j2"])


def tau_ratio(jets: Jets, *, n: int, lighter: bool) -> np.ndarray:
    """The ratio τn / τ(n-1) of the lighter or the heavier jet."""
    return tau(jets, n=n, lighter=lighter) / (tau(jets, n=n - 1, lighter=lighter) + _TAU_OFFSET)


def pt_ratio(jets: Jets) -> np.ndarray:
    """The second jet's pT over the leading one's."""
    return np.hypot(jets["pxj2"], jets["pyj2"]) / np.hypot(jets["pxj1"], jets["pyj1"])


def delta_r(jets: Jets) -> np.ndarray:
    eta = [np.arcsinh(jets[f"pzj{jet}"] / np.hypot(jets[f"pxj{jet}"], jets[f"pyj{jet}"])) for jet in (1, 2)]
    phi = [np.arctan2(jets[f"pyj{jet}"], jets[f"pxj{jet}"]) for jet in (1, 2)]
    return np.hypot(eta[0] - eta[1], (phi[0] - phi[1] + np.pi) % (2 * np.pi) - np.pi)


def _with_taus(*numbers: int) -> tuple[str, ...]:
    return *MASSES, *(f"tau{n}j{jet}" for jet in (1, 2) for n in numbers)


# Each derived name, with the columns it needs and its formula.
DERIVED: dict[str, tuple[tuple[str, ...], Callable[[Jets], np.ndarray]]] = {
    MASS: (MOMENTA + MASSES, dijet_mass),
    "mJ1": (MASSES, lighter_mass),
    "delta_m": (MASSES, mass_difference),
    "tau21_J1": (_with_taus(1, 2), partial(tau_ratio, n=2, lighter=True)),
    "tau21_J2": (_with_taus(1, 2), partial(tau_ratio, n=2, lighter=False)),
    "delta_R": (MOMENTA, delta_r),
    "tau32_J1": (_with_taus(2, 3), partial(tau_ratio, n=3, lighter=True)),
    "tau32_J2": (_with_taus(2, 3), partial(tau_ratio, n=3, lighter=False)),
    "tau1_J1": (_with_taus(1), partial(tau, n=1, lighter=True)),
    "tau1_J2": (_with_taus(1), partial(tau, n=1, lighter=False)),
    "pt_ratio": (("pxj1", "pyj1", "pxj2", "pyj2"), pt_ratio),
}
IN_TEV = frozenset((MASS, "mJ1", "delta_m", *MOMENTA, *MASSES))
