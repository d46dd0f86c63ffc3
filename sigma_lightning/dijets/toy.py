"""A toy model of dijet events at 13 TeV, tuned roughly to the quantiles of the LHCO R&D sample.

The dijet mass is drawn first and the jets are then built to have exactly that mass, so a window costs no
rejection. Every event takes one row of normal deviates, so a sample does not depend on how it is split into calls.
Masses and momenta are in TeV until the last step.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit, ndtr, stdtr, stdtrit

MASS_RANGE = (1.5, 9.0)
MAX_JET_MASS_SHARE = 0.8  # of the dijet mass, for the two jets together
_COLLISION_ENERGY = 13.0
_TRIGGER = 1.2
_PEAK_TAILS = 3  # degrees of freedom of the Student t line shape


def background_events(rng: np.random.Generator, n: int, window: tuple[float, float]) -> np.ndarray:
    """QCD-like events with the dijet mass in `window`, as (n, 14) in the LHCO columns."""
    noise = rng.standard_normal((n, 16)).T
    grid = np.linspace(*window, 20_001)
    x = grid / _COLLISION_ENERGY
    turn_on = expit((grid - 2.41) / 0.07) * expit((grid - 2.2) / 0.3)
    cdf = cumulative_trapezoid(turn_on * (1 - x) ** 10.3 / x**1.15, grid, initial=0)
    mjj = np.interp(ndtr(noise[0]), cdf / cdf[-1], grid)
    mass, tau21 = _qcd_jets(mjj, noise[1:3], noise[3:5])
    return _dijets(mjj, mass, tau21, noise[5:], central=False)


def signal_events(
    rng: np.random.Generator,
    n: int,
    window: tuple[float, float],
    resonance: float,
    width: float,
    daughters: tuple[float, float],
) -> np.ndarray:
    """Decays of a resonance to two two-pronged jets with the dijet mass in `window`, as (n, 14)."""
    noise = rng.standard_normal((n, 20)).T
    low, high = stdtr(_PEAK_TAILS, (np.array(window) - resonance) / width)
    mjj = np.clip(resonance + width * stdtrit(_PEAK_TAILS, low + (high - low) * ndtr(noise[0])), *window)
    nominal = np.array(daughters)[:, None]
    radiation = 0.045 * np.exp(0.9 * noise[5:7])
    mass = np.hypot(nominal * np.exp(0.06 * noise[1:3]), radiation)
    tau21 = expit(-0.55 - 0.6 * np.log(nominal / 0.1) + 0.95 * noise[3:5])
    # A prong can leave the cone, more often for a heavy daughter. What remains looks like a QCD jet.
    broken = ndtr(noise[7:9]) < 0.25 * np.tanh(4 * nominal / resonance)
    qcd_mass, qcd_tau21 = _qcd_jets(mjj, noise[1:3], noise[3:5])
    return _dijets(mjj, np.where(broken, qcd_mass, mass), np.where(broken, qcd_tau21, tau21), noise[9:], central=True)


def _qcd_jets(mjj: np.ndarray, mass_noise: np.ndarray, tau_noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Jet masses that grow with the dijet mass, and a τ21 that falls with the jet mass."""
    ceiling = -1.4 * np.expm1(-(mjj - 1.3) / 1.1)
    mass = ceiling * expit(-1.84 + 0.95 * mass_noise)
    return mass, expit(-1.1 + 2.0 / (1 + (mass / 0.28) ** 2.7) + tau_noise)


def _dijets(mjj: np.ndarray, mass: np.ndarray, tau21: np.ndarray, noise: np.ndarray, central: bool) -> np.ndarray:
    """Build two jets of the given `mass` and `tau21`, both (2, n), from eleven rows of `noise`."""
    order, balance, bend, angle, boost, azimuth, turn = noise[:7]
    mass = mass * np.minimum(1, MAX_JET_MASS_SHARE * mjj / mass.sum(axis=0))
    mass, tau21 = (np.where(order > 0, pair, pair[::-1]) for pair in (mass, tau21))
    ratio = 1 - 0.6 * expit(-2.25 + 1.15 * balance)
    share = np.stack([np.ones_like(ratio), ratio])
    dphi = np.pi - expit(-3.3 + 1.4 * bend)

    # With s the leading jet's pT squared: mT1 mT2 cosh(Δy) = product - recoil s.
    product = (mjj**2 - (mass**2).sum(axis=0)) / 2
    recoil = -ratio * np.cos(dphi)
    # The trigger bounds Δy, which makes the edge in ΔR. The softplus keeps the bound smooth through the turn-on.
    limit = (product - recoil * _TRIGGER**2) / np.hypot(_TRIGGER * share, mass).prod(axis=0)
    edge = np.arccosh(1 + 0.03 * np.logaddexp(0, (limit - 1) / 0.03))
    side = 2 * ndtr(angle) - 1
    dy = np.arctanh(side * np.tanh(0.7 * edge)) / 0.7 if central else np.arcsinh(side * np.sinh(edge))

    cosh2 = np.cosh(dy) ** 2
    a = cosh2 * ratio**2 - recoil**2
    b = cosh2 * (mass[1] ** 2 + (ratio * mass[0]) ** 2) + 2 * product * recoil
    c = product**2 - cosh2 * mass.prod(axis=0) ** 2
    pt = share * np.sqrt(2 * c / (b + np.sqrt(b**2 + 4 * a * c)))

    rapidity = 0.45 * boost + np.stack([dy, -dy]) / 2
    first = 2 * np.pi * ndtr(azimuth)
    phi = np.stack([first, first + np.copysign(dphi, turn)])
    tau1 = (mass / np.hypot(pt, mass)) ** 1.2 * np.exp(0.2 * noise[7:9])
    tau2 = tau1 * tau21
    tau3 = tau2 * expit(1.1 + 0.9 * noise[9:11])
    momenta = 1000 * np.stack([pt * np.cos(phi), pt * np.sin(phi), np.hypot(pt, mass) * np.sinh(rapidity), mass])
    return np.concatenate([momenta, [tau1, tau2, tau3]]).transpose(2, 1, 0).reshape(len(mjj), 14)
