"""The two leading jets of events given as particles, with their N-subjettiness.

    τN = Σ pT,i min_k ΔR(i, axis k) / (R Σ pT,i)

The sums run over a jet's constituents, ΔR is measured in rapidity and azimuth, and R is the jet radius. The N axes
start as the exclusive kT subjets and are moved to a local minimum of τN. In FastJet's terms these are
`NormalizedMeasure` with β = 1 and `OnePass_KT_Axes`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sigma_lightning.errors import require

_COMPONENTS = "px", "py", "pz", "E"
_MAX_ENERGY = 1e9  # GeV. Far beyond any collider, and far below overflow inside FastJet.


def is_physical(particles: np.ndarray) -> np.ndarray:
    """Which events of (n, particles, 3) have only finite values, no negative pT and no absurd energy."""
    pt, eta = particles[..., 0], particles[..., 1]
    with np.errstate(all="ignore"):
        plausible = (pt == 0) | ((pt > 0) & (pt * np.cosh(eta) < _MAX_ENERGY))
    return plausible.all(axis=1) & np.isfinite(particles).all(axis=(1, 2))


def leading_jets(particles: np.ndarray, radius: float, min_pt: float) -> np.ndarray:
    """Cluster with anti-kT.

    Args:
        particles: (n, particles, 3) with pT, η and φ of massless particles. Entries with pT = 0 are padding.
        radius: The jet radius.
        min_pt: The least pT of a jet.

    Returns:
        (n, 14) in the LHCO columns. An event with fewer than two jets is NaN throughout.
    """
    present = particles[..., 0] > 0
    pt, eta, phi = particles[present].T
    momenta = np.column_stack([pt * np.cos(phi), pt * np.sin(phi), pt * np.sinh(eta), pt * np.cosh(eta)])
    return jets_of_momenta(momenta, present.sum(axis=1), radius, min_pt)


def _subjettiness(constituents: Any, radius: float) -> np.ndarray:
    """FastJet's array interface gives τ for whole events only, so each jet is an event of its own."""
    fastjet = require("fastjet", "raw", "Clustering raw events")
    jets = fastjet.ClusterSequence(constituents, fastjet.JetDefinition(fastjet.antikt_algorithm, radius))
    options = {"measure_definition": "NormalizedMeasure", "axes_definition": "OnePass_KT_Axes"}
    return np.asarray(jets.njettiness(**options, njets=[1, 2, 3], beta=1.0, R0=radius))


def jets_of_momenta(
    momenta: np.ndarray,
    counts: np.ndarray,
    radius: float,
    min_pt: float,
    taus_of: Callable[[Any, float], np.ndarray] = _subjettiness,
) -> np.ndarray:
    """The same from px, py, pz and E of all particles in turn, of which each event has its number in `counts`.

    `taus_of` gives τ1 to τ3 from each jet's constituents and the radius.
    """
    fastjet = require("fastjet", "raw", "Clustering raw events")
    ak = require("awkward", "raw", "Clustering raw events")
    features = np.full((len(counts), 14), np.nan)
    if not len(momenta):
        return features
    particles = ak.zip(dict(zip(_COMPONENTS, np.ascontiguousarray(momenta.T), strict=True)))
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, radius)
    events = fastjet.ClusterSequence(ak.unflatten(particles, counts), definition)
    jets = events.inclusive_jets(min_pt)
    dijet = ak.to_numpy(ak.num(jets) >= 2)
    if not dijet.any():
        return features
    jets = jets[dijet]
    leading = ak.argsort(np.hypot(jets["px"], jets["py"]), ascending=False)[:, :2]
    px, py, pz, energy = (ak.to_numpy(ak.flatten(jets[name][leading])) for name in _COMPONENTS)
    mass = np.sqrt(np.maximum(energy**2 - px**2 - py**2 - pz**2, 0))
    taus = taus_of(ak.flatten(events.constituents(min_pt)[dijet][leading]), radius)
    features[dijet] = np.column_stack([px, py, pz, mass, taus]).reshape(-1, 14)
    return features
