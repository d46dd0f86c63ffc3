"""A coarse particle-flow detector: a tracker, and two calorimeters for what leaves no track. Energies are in GeV."""

from dataclasses import dataclass

import numpy as np

CHARGED = 11, 13, 211, 321, 2212, 3112, 3222, 3312, 3334  # the PDG codes of those that reach the tracker
PHOTON_LIKE = 22, 111  # the π⁰ is not decayed
NEUTRINOS = 12, 14, 16
LEAST_PT, MOST_ETA = 0.1, 5.0
TRACK_ETA, TRACK_PT, TRACK_EFFICIENCY = 2.5, (0.5, 300.0), 0.95
TRACK_CONSTANT, TRACK_SLOPE, TRACK_LEAST_SCALE = 0.03, 6e-4, 0.1  # σ(pT) / pT = constant ⊕ slope × pT


@dataclass(frozen=True)
class Particles:
    """Of many events: each particle's `event`, and its `momentum` (n, 4) as px, py, pz and E."""

    event: np.ndarray
    momentum: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Particles":
        return Particles(self.event[rows], self.momentum[rows])

    @property
    def pt(self) -> np.ndarray:
        return np.hypot(self.momentum[:, 0], self.momentum[:, 1])

    @property
    def eta(self) -> np.ndarray:
        return np.arcsinh(self.momentum[:, 2] / self.pt)

    @property
    def phi(self) -> np.ndarray:
        return np.arctan2(self.momentum[:, 1], self.momentum[:, 0])


@dataclass(frozen=True)
class Calorimeter:
    """Square towers of `side` in η and φ, with σ(E) = `constant` E ⊕ `stochastic` √E ⊕ `noise`."""

    side: float
    constant: float
    stochastic: float
    noise: float
    threshold: float

    def __call__(self, particles: Particles, rng: np.random.Generator) -> Particles:
        """A massless particle for each tower above the threshold, anywhere within it. Its energy is log-normal."""
        cells = np.floor(np.stack([particles.eta, particles.phi]) / self.side).astype(int)
        reach = int(MOST_ETA / self.side) + 1
        shape = particles.event.max(initial=0) + 1, 2 * reach, 2 * reach
        towers, tower_of = np.unique(
            np.ravel_multi_index((particles.event, *(cells + reach)), shape), return_inverse=True
        )
        event, *corner = np.unravel_index(towers, shape)
        energy = np.bincount(tower_of, particles.momentum[:, 3], len(towers))
        spread = np.log1p(self.constant**2 + self.stochastic**2 / energy + (self.noise / energy) ** 2)
        energy = energy * rng.lognormal(-spread / 2, np.sqrt(spread))
        eta, phi = self.side * (np.array(corner) - reach + rng.random((2, len(towers))))
        direction = np.column_stack([np.cos(phi), np.sin(phi), np.sinh(eta), np.cosh(eta)])
        return Particles(event, direction * (energy / np.cosh(eta))[:, None])[energy >= self.threshold]


ELECTROMAGNETIC = Calorimeter(side=0.02, constant=0.008, stochastic=0.012**0.5, noise=0.4, threshold=0.5)
HADRONIC = Calorimeter(side=0.087, constant=0.05, stochastic=1.5, noise=0.0, threshold=1.0)


def _tracks(particles: Particles, rng: np.random.Generator) -> Particles:
    scale = rng.normal(1, np.hypot(TRACK_CONSTANT, TRACK_SLOPE * particles.pt)).clip(TRACK_LEAST_SCALE)
    return Particles(particles.event, particles.momentum * scale[:, None])


def detect(particles: Particles, codes: np.ndarray, rng: np.random.Generator) -> Particles:
    """What is measured of final particles with these PDG `codes`, in the order of the events."""
    codes = np.abs(codes)
    seen = (particles.pt >= LEAST_PT) & ~np.isin(codes, NEUTRINOS)
    seen[seen] = np.abs(particles[seen].eta) <= MOST_ETA
    particles, codes = particles[seen], codes[seen]
    in_tracker = (np.abs(particles.eta) < TRACK_ETA) & (particles.pt > TRACK_PT[0]) & (particles.pt < TRACK_PT[1])
    tracked = np.isin(codes, CHARGED) & in_tracker & (rng.random(len(codes)) < TRACK_EFFICIENCY)
    photons = np.isin(codes, PHOTON_LIKE)
    parts = (
        _tracks(particles[tracked], rng),
        ELECTROMAGNETIC(particles[photons], rng),
        HADRONIC(particles[~tracked & ~photons], rng),
    )
    measured = Particles(np.concatenate([p.event for p in parts]), np.concatenate([p.momentum for p in parts]))
    return measured[np.argsort(measured.event, kind="stable")]
