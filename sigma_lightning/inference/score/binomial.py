"""Binomial counts whose odds are a log-linear background and an added signal.

The odds in bin j are λ_j = exp(X β)_j + μ s_j. A deficit, μ s < 0, continues this as exp(X β) exp(μ s / exp(X β)),
which stays positive.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, expit, xlogy

from sigma_lightning.inference.goodness import Goodness
from sigma_lightning.inference.newton import minimum
from sigma_lightning.thresholds import THRESHOLDS

_LOG_LIMIT = 40.0  # odds stay within e^±40, so that no trial step overflows
_LOOSE = 1e-3  # the precision of a parameter without a prior; it only keeps empty bins from sending β to infinity


@dataclass(frozen=True)
class BinomialCounts:
    """Counts and the design of their background.

    Attributes:
        observed: The events that pass in each bin, (n,).
        design: The matrix X, (n, p).
        trials: The events that could have passed, (n,).
        precision: 1 / variance of a Gaussian prior about zero on each β, (p,).
        weight_scale: The weight of one independent event in each bin, by which its counts are divided, (n,).
    """

    observed: np.ndarray
    design: np.ndarray
    trials: np.ndarray
    precision: np.ndarray
    weight_scale: np.ndarray | float = 1.0

    def moments(self, log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean N p of each count and N p (1 - p), which is its variance without weights. p is λ / (1 + λ)."""
        mean = self.trials * expit(log_odds)
        return mean, mean * expit(-log_odds)

    def information(self, log_odds: np.ndarray) -> np.ndarray:
        """What each bin knows of its log λ. Without weights, that is its variance."""
        return self.moments(log_odds)[1] / self.weight_scale

    @cached_property
    def _perfect(self) -> np.ndarray:
        failing = (self.trials - self.observed).clip(0)
        return xlogy(self.observed, self.observed) + xlogy(failing, failing) - xlogy(self.trials, self.trials)

    def deviances(self, log_odds: np.ndarray) -> np.ndarray:
        """2 (n log(n / ν) + (N - n) log((N - n) / (N - ν))), for n of N events with the mean ν."""
        return (
            2 * (self._perfect - self.observed * log_odds + self.trials * np.logaddexp(0, log_odds)) / self.weight_scale
        )

    def log_odds(self, parameters: np.ndarray, signal: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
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
        """A start for β: one scoring step from the share that passes in the bins of each free constant."""
        free = np.asarray(self.precision == 0)
        passing, failing = (each @ self.design[:, free] + 0.1 for each in (self.observed, self.trials - self.observed))
        start = np.zeros(len(free))
        start[free] = np.log(passing / failing)
        return start

    def fit(
        self,
        signal: np.ndarray | None = None,
        start: "BinomialFit | None" = None,
        measured: tuple[float, float] = (0.0, np.inf),
    ) -> "BinomialFit":
        """The best background, or with `signal` (n,), the best background and μ. `start` has the same design.

        It minimises Σ_j deviance_j + Σ_i precision_i β_i² + ((μ - m)² - m²) / σ², where μ was `measured` elsewhere as
        m ± σ. The covariance is the inverse of the Fisher information.
        """
        precision, pull = np.maximum(self.precision, _LOOSE), np.zeros(len(self.precision))
        if signal is not None:
            precision, pull = np.r_[precision, measured[1] ** -2], np.r_[pull, measured[0] / measured[1] ** 2]

        first = np.r_[self._guess() if start is None else start.parameters, 0.0][: len(precision)]

        def expand(parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            """Half the deviance, its gradient, and the Fisher information."""
            log_odds, jacobian = self.log_odds(parameters, signal)
            mean, variance = self.moments(log_odds)
            value = (self.deviances(log_odds).sum() + precision @ parameters**2) / 2 - pull @ parameters
            gradient = ((mean - self.observed) / self.weight_scale) @ jacobian + precision * parameters - pull
            weighted = jacobian * np.sqrt(variance / self.weight_scale)[:, None]
            return value, gradient, weighted.T @ weighted + np.diag(precision)

        parameters, value, covariance = minimum(expand, first)
        return BinomialFit(self, parameters, covariance, 2 * value, *self.log_odds(parameters, signal))


@dataclass(frozen=True)
class BinomialFit:
    """A maximum of the likelihood. `deviance` includes the priors, and `jacobian` is that of `log_odds`."""

    counts: BinomialCounts
    parameters: np.ndarray
    covariance: np.ndarray
    deviance: float
    log_odds: np.ndarray
    jacobian: np.ndarray

    @property
    def strength(self) -> float:
        """μ, for a fit with a signal."""
        return float(self.parameters[-1])

    @cached_property
    def log_background(self) -> np.ndarray:
        return self.counts.log_odds(self.parameters, None)[0]

    @property
    def background(self) -> np.ndarray:
        """The counts that are expected without the signal."""
        return self.counts.moments(self.log_background)[0]

    @property
    def total(self) -> np.ndarray:
        """The counts that are expected with it."""
        return self.counts.moments(self.log_odds)[0]

    def with_peak(self, signal: np.ndarray, measured: tuple[float, float] = (0.0, np.inf)) -> "BinomialFit":
        """Fit a signal, starting from this fit of the background.

        A background that has bent to a strong peak leads to a dip. The fit then starts afresh.
        """
        fit = self.counts.fit(signal, self, measured)
        return (
            self.counts.fit(signal, None, measured)
            if signed_root(self, fit) < -THRESHOLDS.convergence.deep_dip
            else fit
        )

    def deviance_with(self, signal: np.ndarray) -> float:
        """The deviance, without the priors, if the signal were this one and the parameters stayed."""
        return float(self.counts.deviances(self.counts.log_odds(self.parameters, signal)[0]).sum())

    def strength_error_given(self, variations: np.ndarray) -> float:
        """The error on μ if the signal may also change by each of `variations` (v, n), under unit normal priors."""
        relative = self.strength * variations * np.exp(-self.log_odds)
        moves = (relative * self.counts.information(self.log_odds)) @ self.jacobian @ self.covariance[-1]
        left = self.slopes_and_information(self.strength * variations)[1] + np.eye(len(variations))
        return float(np.sqrt(self.covariance[-1, -1] + moves @ np.linalg.solve(left, moves)))

    def slopes_and_information(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For further signals (h, n): the slope U of the log likelihood in each, and their information I, (h, h).

        With R = s / λ, the counts' means ν and variances V, the Jacobian X and the covariance C, they are U = R (n - ν)
        and I = R V Rᵀ - (R V X) C (R V X)ᵀ. The last term is what the fit can absorb.
        """
        residual = (self.counts.observed - self.total) / self.counts.weight_scale
        variance = self.counts.information(self.log_odds)
        relative = signals * np.exp(-self.log_odds)
        overlap = (relative * variance) @ self.jacobian
        return relative @ residual, (relative * variance) @ relative.T - overlap @ self.covariance @ overlap.T

    def goodness(self, shape_error: float, background_error: float = 0.0) -> Goodness:
        """Pearson's test. In each bin, the signal and the background may be off by the shares e and f that are given.

        χ² = Σ (n - ν)² / (V + (e × signal)² + (f V)²), for means ν and variances V. It has Σ (1 - h) degrees of
        freedom, with the leverages h = V diag(J C Jᵀ) for the Jacobian J. Small counts make χ² vary more than that
        number says, so for the p-value both are divided by 1 + ⟨1 / 2V⟩.
        """
        variance = self.counts.information(self.log_odds)
        gaps = self.counts.observed - self.total, self.total - self.background
        residual, signal = (gap / self.counts.weight_scale for gap in gaps)
        leverage = np.sum((self.jacobian @ self.covariance) * self.jacobian, 1) * variance
        used = variance > THRESHOLDS.checks.least_variance
        terms = (
            residual[used] ** 2
            / (variance + np.square(shape_error * signal) + np.square(background_error * variance))[used]
        )
        freedom = float(np.sum(1 - leverage[used].clip(0, 1)))
        if freedom < 1:
            return Goodness(0.0, 0.0, 1.0)
        scale = 1 + float(np.mean(0.5 / variance[used]))
        return Goodness(float(terms.sum()), freedom, float(chdtrc(freedom / scale, terms.sum() / scale)))


def signed_root(without: BinomialFit, with_signal: BinomialFit) -> float:
    """Z = ±√(-2 log likelihood ratio), with the sign of μ (Cowan et al., arXiv:1007.1727)."""
    return float(np.copysign(np.sqrt(max(0.0, without.deviance - with_signal.deviance)), with_signal.strength))
