"""The N-subjettiness of the Pythia sample: τ_N = Σ pT ΔR to the nearest of N axes, in GeV.

The axes start as exclusive kT subjets, and take five of Weiszfeld's steps towards the weighted geometric median of
their particles. FastJet's one-pass axes go on until they converge, which shifts τ21 by up to 1.5%.
"""

import warnings
from typing import Any

import numpy as np

from sigma_lightning.errors import require

STEPS = 5
SUBJET_RADIUS = 100.0  # so large that no particle is lost to the beam
SOFTENING = 1e-8  # added to ΔR², since an axis may sit on a particle


def _direction(particles: Any) -> np.ndarray:
    """Rapidity + i φ."""
    px, py, pz, energy = (np.asarray(particles[name]) for name in ("px", "py", "pz", "E"))
    return np.log((energy + pz).clip(1e-9) / (energy - pz).clip(1e-9)) / 2 + 1j * np.arctan2(py, px)


def _tau(directions: np.ndarray, pt: np.ndarray, jet: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """For particles that each belong to a `jet`, and the `axes` (jets, N) to start from."""
    for _ in range(STEPS + 1):
        gaps = directions[:, None] - axes[jet]
        gaps.imag -= 2 * np.pi * np.rint(gaps.imag / (2 * np.pi))
        nearest = (gaps.real**2 + gaps.imag**2).argmin(1)
        gap, owner = gaps[np.arange(len(jet)), nearest], jet * axes.shape[1] + nearest
        pull = pt / np.sqrt(gap.real**2 + gap.imag**2 + SOFTENING)
        total, y, phi = (np.bincount(owner, pull * part, axes.size) for part in (1, gap.real, gap.imag))
        axes = axes + ((y + 1j * phi) / total.clip(1e-300)).reshape(axes.shape)
    return np.bincount(jet, pt * np.abs(gap), len(axes))


def subjettiness(constituents: Any, radius: float) -> np.ndarray:
    """τ1 to τ3 of each jet, (jets, 3). They are not normalised, so `radius` plays no part."""
    fastjet, ak = (require(name, "pythia", "Generating events") for name in ("fastjet", "awkward"))
    sizes, taus = ak.to_numpy(ak.num(constituents)), np.zeros((len(constituents), 3))
    definition, clustered = fastjet.JetDefinition(fastjet.kt_algorithm, SUBJET_RADIUS), None
    for n in (1, 2, 3):
        if not (rows := sizes > n).any():
            break
        if clustered is None or (rows != clustered).any():
            sequence = fastjet.ClusterSequence(constituents[rows], definition)
            flat, jet, clustered = ak.flatten(constituents[rows]), np.repeat(np.arange(rows.sum()), sizes[rows]), rows
            particles = _direction(flat), np.hypot(np.asarray(flat["px"]), np.asarray(flat["py"])), jet
        with warnings.catch_warnings():  # FastJet gives its warning about other algorithms for kT too
            warnings.filterwarnings("ignore", "dcut and exclusive jets")
            axes = _direction(ak.flatten(sequence.exclusive_jets(n_jets=n))).reshape(-1, n)
        taus[rows, n - 1] = _tau(*particles, axes)
    return taus
