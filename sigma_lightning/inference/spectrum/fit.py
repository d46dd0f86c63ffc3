"""The fit of a model: its parameters, and the flexibility of its curve.

It minimises the criterion C = -2 log likelihood + priors + log det(1 + I / λ) + costs. I is the information on the
spline's penalised coefficients, so the first three are -2 log of the evidence for λ in Laplace's approximation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sigma_lightning.inference.newton import cholesky, solve
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.spectrum.curves import Curve, FamilyCurve, Spline
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.model import Expansion, SpectrumModel
from sigma_lightning.inference.spectrum.terms import RoundingSeams, StrayFloors, Term
from sigma_lightning.thresholds import THRESHOLDS

_PROJECTIONS = 8
_STIFFNESS = THRESHOLDS.curve.roughest**-2 * (1 - 1e-9), 1e22  # the second leaves no spline at all
_FACTORS = 10.0 ** np.linspace(-8, 8, 257)  # by which one round may change it
_FEW_FACTORS = _FACTORS[::16]


def _tolerance(gap: float) -> float:
    """The gain in C below which a fit ends. One that lies this `gap` behind its goal needs fewer digits."""
    return THRESHOLDS.convergence.tolerance + THRESHOLDS.convergence.share_of_the_gap * max(0, gap)


def _free(model: SpectrumModel, values: np.ndarray, at: Expansion) -> np.ndarray:
    """The parameters that no bound holds."""
    low, high = model.ranges[:2]
    return ~(((values <= low) & (at.gradient >= 0)) | ((values >= high) & (at.gradient <= 0)))


def _followed(model: SpectrumModel, values: np.ndarray, at: Expansion) -> tuple[np.ndarray, Expansion]:
    """Let the curve follow a step of the terms, if that helps. The two share long and bent valleys."""
    own, moved = slice(len(model.coefficients)), values.copy()
    moved[own] -= solve(at.information[own, own] + np.diag(model.ranges[2, own] ** -2.0), at.gradient[own])
    there = model.expand(moved)
    return (moved, there) if there.value < at.value else (values, at)


def _minimise(
    model: SpectrumModel, goal: float, steps: int = THRESHOLDS.convergence.most_steps
) -> tuple[SpectrumModel, Expansion, bool]:
    """Fisher scoring with Levenberg's damping. Returns the model, its expansion, and whether it converged."""
    low, high, stride = model.ranges[:3]
    values, damping, bins = model.values.clip(low, high), 1.0, model.spectrum.used.sum()
    strides = np.minimum(stride, model.ranges[4]) ** -2.0 * (np.arange(len(values)) >= len(model.coefficients))
    here, fraction, reached = model.expand(values), 1.0, list[float]()
    limits = THRESHOLDS.convergence
    for taken in range(limits.patience * steps if steps == limits.most_steps else steps):
        if taken >= steps and here.value > goal:
            break
        free, step = _free(model, values, here), np.zeros(len(values))
        matrix = here.information + np.diag(stride**-2.0 + (damping - 1) * strides)
        for _ in range(2):  # a parameter that the step would take over its bound stops there, and the others adapt
            step[free] = -solve(matrix[free][:, free], (here.gradient + matrix[:, ~free] @ step[~free])[free])
            if not (over := free & ((values + step < low) | (values + step > high))).any():
                break
            step[over], free = ((values + step).clip(low, high) - values)[over], free & ~over
        step = (values + step).clip(low, high) - values
        promise = -2 * here.gradient @ step - step @ here.information @ step
        tolerance, recent = _tolerance(here.value - min(goal, 1.5 * bins)), reached[-limits.stalled_steps :]
        has_stalled = len(recent) == limits.stalled_steps and recent[0] - here.value < limits.stalled_gain * tolerance
        if abs(promise) < tolerance or has_stalled:
            return model.at(values), here, True
        there = model.expand(moved := (values + fraction * step).clip(low, high))
        if here.value - there.value < fraction * abs(promise) / 2:
            moved, there = _followed(model, moved, there)
        gain = (here.value - there.value) / (fraction * abs(promise))
        if gain > 0:
            reached.append(here.value)
            values, here = moved, there
        if gain > 0.5:
            damping, fraction = max(1.0, damping / 5), min(1.0, 2 * fraction)
        elif not gain > 0.2:
            damping, fraction = 5 * damping, fraction / (1 if gain > 0 else 2)
    return model.at(values), here, False


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    """A `model` at a minimum, its expansion there, and whether it has `converged`."""

    model: SpectrumModel
    at: Expansion
    converged: bool

    @cached_property
    def covariance(self) -> np.ndarray:
        """The parameters' covariance. Those at a bound are held, unless they have a prior."""
        free = np.flatnonzero(_free(self.model, self.model.values, self.at) | self.model.has_prior)
        matrix = (self.at.information + np.diag(self.model.ranges[2] ** -2.0))[np.ix_(free, free)]
        covariance = np.zeros_like(self.at.information)
        covariance[np.ix_(free, free)] = solve(matrix, np.eye(len(free)))
        return covariance

    @cached_property
    def _variances(self) -> np.ndarray:
        """λ times the eigenvalues of the penalised coefficients' covariance, with the terms held."""
        count, own = len(self.model.coefficients), self.model.penalised
        matrix = self.at.information[:count, :count] + np.diag(self.model.ranges[2, :count] ** -2.0)
        covariance = np.nan_to_num(solve(matrix, np.eye(count)[:, own])[own])
        return (self.model.stiffness * np.linalg.eigvalsh(covariance)).clip(1e-300, 1)

    @cached_property
    def criterion(self) -> float:
        """The criterion C of this module's docstring."""
        count, own = len(self.model.coefficients), self.model.penalised
        factor, unit = cholesky(self.at.information[:count, :count] + np.diag(self.model.ranges[2, :count] ** -2.0))
        occam = 2 * np.log(factor.diagonal() / unit / np.sqrt(self.model.stiffness))[own].sum()
        return float(np.nan_to_num(self.at.value + occam + self.model.cost, nan=np.inf))

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """λ times the eigenvalues of the penalised coefficients' covariance, and its eigenvectors."""
        own = self.model.penalised
        values, vectors = np.linalg.eigh(np.nan_to_num(self.covariance[own, own]))
        return (self.model.stiffness * values).clip(0, 1), vectors

    def restiffened(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """If λ were so many times as large: the change of C to second order, and each mode's further precision."""
        (variances, vectors), change = self.modes, factors[:, None] - 1
        precision = self.model.stiffness * change / (1 + change * variances)
        sizes = self.model.coefficients[self.model.penalised] @ vectors
        occam = np.log((1 + change * self._variances) / factors[:, None]).sum(1)
        allowed = (self.model.stiffness * factors >= _STIFFNESS[0]) & (self.model.stiffness * factors <= _STIFFNESS[1])
        return np.where(allowed, precision @ sizes**2 + occam, np.inf), precision

    def error(self, term: Term) -> float:
        """The error of a term's first parameter, which for a peak is its number of events."""
        index = self.model.slices[term].start
        return float(np.sqrt(self.covariance[index, index]))

    @cached_property
    def weighted_jacobian(self) -> np.ndarray:
        return self.at.precision[:, None] * self.at.jacobian

    @cached_property
    def working(self) -> tuple[np.ndarray, np.ndarray]:
        """In each cell, the log background that the data ask for to first order, and its precision."""
        spectrum, at = self.model.spectrum, self.at
        pull = ((spectrum.counts - at.mean) / (at.smooth + spectrum.strays)).clip(-1, 1)
        return at.log_smooth + spectrum.spread(pull), np.exp(at.log_smooth.clip(-300, 300)) * spectrum.spread(
            at.precision * at.smooth / at.mean
        )


def _with_stiffness(model: SpectrumModel, goal: float) -> SpectrumFit:
    """Fit the parameters and the spline's stiffness λ in turn."""
    best = SpectrumFit(*_minimise(model, goal))
    factors = _FACTORS
    for _ in range(THRESHOLDS.convergence.stiffness_rounds if model.curve.penalised else 0):
        change = best.restiffened(factors)[0]
        if not change.min() < -10 * _tolerance(best.at.value - goal):
            break
        factor = factors[np.argmin(change)]
        tried = SpectrumFit(*_minimise(replace(best.model, stiffness=best.model.stiffness * factor), goal))
        if tried.criterion < best.criterion:
            best = tried
        elif change.min() > -0.2:
            break
        else:  # the second order did not reach that far
            factors = factors[np.abs(np.log(factors)) <= np.abs(np.log(factor)) / 2]
    return best


def first_steps(model: SpectrumModel) -> tuple[float, SpectrumFit]:
    """Begin a fit. Returns the C that it can hope for, and the fit from which to go on."""
    with np.errstate(all="ignore"):
        found = SpectrumFit(*_minimise(model, np.inf, THRESHOLDS.convergence.first_steps))
        change = np.nan_to_num(found.restiffened(_FEW_FACTORS)[0]).min() if model.curve.penalised else 0
    return found.criterion + max(change, -THRESHOLDS.convergence.most_hope), found


def fit(model: SpectrumModel, rival: SpectrumFit | None = None) -> SpectrumFit:
    """Fit a model from its own values, and choose the spline's stiffness or the order of a family.

    A fit that stays far behind its `rival` needs fewer digits.
    """
    goal = np.inf if rival is None else rival.at.value
    with np.errstate(all="ignore"):  # a step that overflows is not taken
        best, tried = _with_stiffness(model, goal), {getattr(model.curve, "place", None)}
        while curves := [
            curve for curve in best.model.curve.neighbours() if getattr(curve, "place", None) not in tried
        ]:
            tried |= {getattr(curve, "place", None) for curve in curves}
            starts = (replace(best.model, curve=curve, coefficients=curve.start) for curve in curves)
            others = (_with_stiffness(aligned(start, *best.working), goal) for start in starts)
            best = min([best, *others], key=lambda each: (not each.converged, each.criterion))
    return best


def aligned(model: SpectrumModel, target: np.ndarray, precision: np.ndarray) -> SpectrumModel:
    """The model with the curve that brings its log background nearest to a `target` in each cell. A start for a fit."""
    count, values = len(model.coefficients), model.values.copy()
    prior, damping = model.ranges[4, :count] ** -2.0, model.ranges[2, :count] ** -2.0
    best = np.inf, values
    with np.errstate(all="ignore"):
        for _ in range(1 if isinstance(model.curve, Spline) else _PROJECTIONS):
            log, jacobian = model.log_smooth(values)
            if not (misfit := precision @ (target - log) ** 2) < best[0]:
                values = (values + best[1]) / 2
                continue
            best, design = (misfit, values), jacobian[:, :count]
            weighted = design.T * precision
            step = solve(
                weighted @ design + np.diag(prior + damping), weighted @ (target - log) - prior * values[:count]
            )
            values = np.r_[values[:count] + step, values[count:]]
    return model.at(values if isinstance(model.curve, Spline) else best[1])


def first_model(spectrum: Spectrum, background: Background | None) -> SpectrumModel:
    """A curve near the counts, with no structure and no peak. Without a `background` it is the spline."""
    curve: Curve = Spline(spectrum) if background is None else FamilyCurve(background, spectrum.dimensions[0])
    terms = RoundingSeams(np.zeros(spectrum.seams.shape[1])), StrayFloors(np.zeros(2 * len(spectrum.dimensions)))
    model = SpectrumModel(spectrum, curve, curve.start, THRESHOLDS.curve.roughest**-2, terms)
    volume = np.exp(spectrum.log_volume)
    share, padded = volume / spectrum.spread(spectrum.binned(volume)), spectrum.counts + spectrum.weight_scale / 4
    return aligned(
        model,
        np.log(share * spectrum.spread(padded)),
        share * spectrum.spread(padded * spectrum.precision * (spectrum.beyond < 0)),
    )
