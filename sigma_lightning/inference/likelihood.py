"""Binned likelihoods with a log-linear background and an added signal.

The rate in bin j is λ_j = exp(X β)_j + μ s_j. For a spectrum it is a Poisson mean. For a cut it is the odds that one of
the bin's events passes. A deficit, μ < 0, continues this as exp(X β) exp(μ s / exp(X β)), which stays positive.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, xlogy
from scipy.stats import chi2

from sigma_lightning.inference.checks import Goodness
from sigma_lightning.inference.newton import minimum

PARAMETER_COST = 4.0  # a further parameter must lower the deviance by this much, which is a 2σ effect
_LOG_LIMIT = 40.0  # rates stay within e^±40, so that no trial step overflows
_LOOSE = 1e-6  # the precision of a parameter without a prior; it only keeps empty bins from sending β to infinity
_LEAST_VARIANCE = 0.5  # a bin with less is left out of a χ²


@dataclass(frozen=True)
class Counts:
    """Counts and the design of their background.

    Attributes:
        observed: Events in each bin, (n,).
        design: The matrix X, (n, p).
        trials: For a cut, the events in each bin that could have passed it. None for a spectrum.
        precision: 1 / variance of a Gaussian prior about zero on each β, (p,).
        grain: What one independent event weighs in each bin. A count n then counts as n / grain, (n,).
    """

    observed: np.ndarray
    design: np.ndarray
    trials: np.ndarray | None = None
    precision: np.ndarray | float = _LOOSE
    grain: np.ndarray | float = 1.0

    def moments(self, log_rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of each count: λ and λ, or for N trials N p and N p (1 - p), p = λ / (1 + λ).

        With weights, the variance is `grain` times that.
        """
        if self.trials is None:
            return np.exp(log_rate), np.exp(log_rate)
        mean = self.trials * expit(log_rate)
        return mean, mean * expit(-log_rate)

    def information(self, log_rate: np.ndarray) -> np.ndarray:
        """What each bin knows of its log λ. Without weights, that is its variance."""
        return self.moments(log_rate)[1] / self.grain

    def deviances(self, log_rate: np.ndarray) -> np.ndarray:
        """-2 log of each bin's likelihood over that of a perfect prediction.

        For n events with the mean ν it is 2 (n log(n / ν) - n + ν), or for N trials
        2 (n log(n / ν) + (N - n) log((N - n) / (N - ν))).
        """
        n = self.observed
        if self.trials is None:
            return 2 * (xlogy(n, n) - n * log_rate - n + np.exp(log_rate)) / self.grain
        perfect = xlogy(n, n) + xlogy(self.trials - n, self.trials - n) - xlogy(self.trials, self.trials)
        return 2 * (perfect - n * log_rate + self.trials * np.logaddexp(0, log_rate)) / self.grain

    def _log_rate(self, parameters: np.ndarray, signal: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """log λ and its Jacobian. With a signal, the last parameter is μ."""
        log_background = (self.design @ parameters[: self.design.shape[1]]).clip(-_LOG_LIMIT, _LOG_LIMIT)
        if signal is None:
            return log_background, self.design
        relative = signal * np.exp(-log_background)
        ratio = (parameters[-1] * relative).clip(-_LOG_LIMIT, None)
        slope = 1 / (1 + ratio.clip(0, None))
        jacobian = np.column_stack([self.design * (1 - slope * ratio)[:, None], slope * relative])
        return log_background + np.log1p(ratio.clip(0, None)) + ratio.clip(None, 0), jacobian

    def _guess(self) -> np.ndarray:
        """A start for β: weighted least squares on log(n + ½), or for N trials on log((n + ½) / (N - n + ½))."""
        half = self.grain / 2
        padded = self.observed + half
        target, weight = np.log(padded), padded / self.grain
        if self.trials is not None:
            target = np.log(padded / (self.trials - self.observed + half))
            weight = weight * (self.trials - self.observed) / (self.trials + half)
        normal = (self.design.T * weight) @ self.design + np.diag(self._precisions(0))
        return np.linalg.solve(normal, self.design.T @ (weight * target))

    def _precisions(self, signals: int) -> np.ndarray:
        return np.r_[np.maximum(self.precision, np.full(self.design.shape[1], _LOOSE)), np.zeros(signals)]

    def fit(self, signal: np.ndarray | None = None, start: "Fit | None" = None) -> "Fit":
        """The best background, or with `signal` (n,), the best background and μ. `start` has the same design.

        It minimises Σ_j deviance_j + Σ_i precision_i β_i². The covariance is the inverse of the Fisher information
        Jᵀ V J + diag(precision), where J is the Jacobian of log λ and V holds the counts' `information`.
        """
        first = self._guess() if start is None else start.parameters
        if signal is not None and len(first) == self.design.shape[1]:
            first = np.r_[first, 0.0]
        precision = self._precisions(int(signal is not None))

        def expand(parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            """Half the deviance, its gradient, and the Fisher information."""
            log_rate, jacobian = self._log_rate(parameters, signal)
            mean, variance = self.moments(log_rate)
            value = (self.deviances(log_rate).sum() + precision @ parameters**2) / 2
            gradient = ((mean - self.observed) / self.grain) @ jacobian + precision * parameters
            return value, gradient, (jacobian.T * (variance / self.grain)) @ jacobian + np.diag(precision)

        parameters, value, covariance = minimum(expand, first)
        return Fit(self, parameters, covariance, 2 * value, *self._log_rate(parameters, signal))


@dataclass(frozen=True)
class Fit:
    """A maximum of the likelihood. `deviance` includes the priors, and `jacobian` is that of `log_rate`."""

    counts: Counts
    parameters: np.ndarray
    covariance: np.ndarray
    deviance: float
    log_rate: np.ndarray
    jacobian: np.ndarray

    @property
    def strength(self) -> float:
        """μ, for a fit with a signal."""
        return float(self.parameters[-1])

    @property
    def strength_error(self) -> float:
        return float(np.sqrt(self.covariance[-1, -1]))

    @cached_property
    def log_background(self) -> np.ndarray:
        return self.counts._log_rate(self.parameters, None)[0]

    @property
    def background(self) -> np.ndarray:
        return self.counts.moments(self.log_background)[0]

    @property
    def total(self) -> np.ndarray:
        return self.counts.moments(self.log_rate)[0]

    def deviance_with(self, signal: np.ndarray) -> float:
        """The deviance, without the priors, if the signal were this one and the parameters stayed."""
        return float(self.counts.deviances(self.counts._log_rate(self.parameters, signal)[0]).sum())

    def strength_error_given(self, signal: np.ndarray, variations: np.ndarray) -> float:
        """The error on μ if the signal may also change by each of `variations` (v, n), under unit normal priors.

        It is √(I⁻¹)_μμ, for the Fisher information I with one more parameter for each variation.
        """
        jacobian = self.counts._log_rate(self.parameters, signal)[1]
        jacobian = np.column_stack([jacobian, self.strength * (variations * np.exp(-self.log_rate)).T])
        information = (jacobian.T * self.counts.information(self.log_rate)) @ jacobian
        information += np.diag(np.r_[self.counts._precisions(1), np.ones(len(variations))])
        unit = 1 / np.sqrt(information.diagonal() + 1e-300)
        index = len(self.parameters) - 1
        return float(unit[index] * np.sqrt(np.linalg.pinv(information * unit * unit[:, None])[index, index]))

    def background_error(self, rows: np.ndarray) -> float:
        """The error on the sum of the background over `rows`: √(gᵀ C g), for its gradient g in β and covariance C."""
        gradient = self.counts.moments(self.log_background)[1][rows] @ self.counts.design[rows]
        return float(np.sqrt(max(0.0, gradient @ self.covariance[: len(gradient), : len(gradient)] @ gradient)))

    def directions(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For further signals (h, n): the Z of each to first order, and their correlations (h, h).

        This is the score test, with the part of each signal that the fit can absorb projected out.
        With R = s / λ, the counts' means ν and variances V, the Jacobian X and the covariance C, it is
        Z = R (n - ν) / √diag I, where I = R V Rᵀ - (R V X) C (R V X)ᵀ. The correlations are those of I.
        """
        slopes, information = self.scores(signals)
        error = np.sqrt(np.maximum(information.diagonal(), 1e-300))
        return slopes / error, (information / error / error[:, None]).clip(-1, 1)

    def scores(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """R (n - ν) and I of `directions`."""
        residual = (self.counts.observed - self.total) / self.counts.grain
        variance = self.counts.information(self.log_rate)
        relative = signals * np.exp(-self.log_rate)
        overlap = (relative * variance) @ self.jacobian
        return relative @ residual, (relative * variance) @ relative.T - overlap @ self.covariance @ overlap.T

    def goodness(self, shape_error: float, rows: np.ndarray | slice = slice(None)) -> Goodness:
        """Pearson's test over `rows`. The fitted signal may be off by the share `shape_error` in each bin.

        χ² = Σ (n - ν)² / (V + (shape_error × signal)²), for means ν and variances V. It has Σ (1 - h) degrees of
        freedom, with the leverages h = V diag(J C Jᵀ) for the Jacobian J. Small counts make χ² vary more than that
        number says, so for the p-value both are divided by 1 + ⟨1 / 2V⟩.
        """
        variance = self.counts.information(self.log_rate)[rows]
        gaps = self.counts.observed - self.total, self.total - self.background
        residual, signal = ((gap / self.counts.grain)[rows] for gap in gaps)
        leverage = np.sum((self.jacobian[rows] @ self.covariance) * self.jacobian[rows], 1) * variance
        tolerance = np.square(shape_error * signal.clip(0, None))
        used = variance > _LEAST_VARIANCE
        terms = residual[used] ** 2 / (variance + tolerance)[used]
        freedom = float(np.sum(1 - leverage[used].clip(0, 1)))
        if freedom < 1:
            return Goodness(0.0, 0.0, 1.0)
        scale = 1 + float(np.mean(0.5 / variance[used]))
        return Goodness(float(terms.sum()), freedom, float(chi2.sf(terms.sum() / scale, freedom / scale)))


def signed_root(without: Fit, with_signal: Fit) -> float:
    """Z = ±√(-2 log likelihood ratio), with the sign of μ (Cowan et al., arXiv:1007.1727)."""
    return float(np.copysign(np.sqrt(max(0.0, without.deviance - with_signal.deviance)), with_signal.strength))
