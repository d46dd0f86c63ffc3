"""The likelihood of a spectrum.

Bin j expects μ_j = curve × structures + strays + bumps, and its count is a scaled Poisson variable.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, ndtr, xlogy

from sigma_lightning.inference.spectrum.bumps import Bump, Peak
from sigma_lightning.inference.spectrum.curves import Curve
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.structures import Jump, Structure, Veto
from sigma_lightning.inference.spectrum.terms import ParameterRange, Term
from sigma_lightning.thresholds import THRESHOLDS

_LOG_LIMIT = 300.0  # no trial step may overflow
_CURVE_STRIDE = 1e3


def _softly_positive(x: np.ndarray) -> np.ndarray:
    """About 1 where x > 0 and else 0, without a jump."""
    return expit(x / THRESHOLDS.peaks.crowding_softness)


def _tie(apart: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost and the precision of the prior on two neighbouring peaks' difference of log widths."""
    alike = (1 - THRESHOLDS.peaks.unrelated_chance) * np.exp(-((apart / THRESHOLDS.peaks.shared_width_prior) ** 2) / 2)
    whole = alike + THRESHOLDS.peaks.unrelated_chance
    return -2 * np.log(whole), alike / whole / THRESHOLDS.peaks.shared_width_prior**2


@dataclass(frozen=True)
class Expansion:
    """The likelihood at one point, to second order in the parameters.

    Attributes:
        value: -2 log likelihood against a perfect model, with the priors.
        gradient: Half of its gradient.
        information: The Fisher information, with the priors.
        mean: μ in each bin.
        smooth: The part of μ without strays and bumps.
        precision: The weight of each bin in the likelihood.
        jacobian: That of log μ, (bins, parameters).
        log_smooth: The logarithm of `smooth` in each cell.
    """

    value: float
    gradient: np.ndarray
    information: np.ndarray
    mean: np.ndarray
    smooth: np.ndarray
    precision: np.ndarray
    jacobian: np.ndarray
    log_smooth: np.ndarray


@dataclass(frozen=True, eq=False)
class SpectrumModel:
    """A `curve` with its `coefficients`, the `stiffness` λ that is the precision of their prior, and the `terms`.

    The first terms may have `fences`: further bounds on their parameters, each (2, parameters).
    """

    spectrum: Spectrum
    curve: Curve
    coefficients: np.ndarray
    stiffness: float
    terms: tuple[Term, ...]
    fences: tuple[np.ndarray, ...] = ()

    @cached_property
    def values(self) -> np.ndarray:
        """All parameters: the curve's, and then each term's."""
        return np.concatenate([self.coefficients, *(term.values for term in self.terms)])

    @cached_property
    def slices(self) -> dict[Term, slice]:
        """Where each term's parameters are."""
        ends = len(self.coefficients) + np.cumsum([len(term.values) for term in self.terms], dtype=int)
        return {term: slice(end - len(term.values), end) for term, end in zip(self.terms, ends, strict=True)}

    @property
    def penalised(self) -> slice:
        return slice(len(self.coefficients) - self.curve.penalised, len(self.coefficients))

    @cached_property
    def ranges(self) -> np.ndarray:
        """The fields of each parameter's `ParameterRange`, (5, parameters)."""
        own = [ParameterRange(stride=_CURVE_STRIDE)]
        own += [ParameterRange(stride=_CURVE_STRIDE, prior=self.curve.prior)] * (self.penalised.start - 1)
        own += [ParameterRange(prior=self.stiffness**-0.5)] * self.curve.penalised
        ranges = np.array([*own, *(each for term in self.terms for each in term.ranges(self.spectrum))]).T
        for where, fence in zip(self.slices.values(), self.fences, strict=False):
            ranges[:2, where] = fence.clip(*ranges[:2, where])
        return ranges

    @property
    def has_prior(self) -> np.ndarray:
        """The parameters that a prior leaves open, though they may lie at a bound."""
        return np.isfinite(self.ranges[4]) & (self.ranges[0] < self.ranges[1])

    @cached_property
    def cost(self) -> float:
        """The sum of the costs in the criterion C."""
        peaks = (term for term in self.terms if isinstance(term, Bump) and term.cost)
        crowding = sum(
            self.crowding(type(each), each.places, each.spreads(self.spectrum), each.events) for each in peaks
        )
        return self.curve.cost + sum(term.cost for term in self.terms) + float(crowding)

    def crowding(
        self, kind: type[Bump], places: np.ndarray, spreads: np.ndarray, events: np.ndarray | float
    ) -> np.ndarray:
        """What bumps cost for their places. `places` and `spreads` have the masses on their last axis.

        None lies in a veto, or far from the bins that events can fill. A peak that does not show both flanks costs as
        much as a structure on top: on a larger peak, or on a structure that is no broader, it may be a part of that
        one's shape. At an end it may be an edge.
        """
        first, last = np.array([each.span for each in self.spectrum.dimensions]).T
        inside = (np.minimum(places - first, last - places) / spreads).min(-1)
        masses = [
            each.mass(x).ravel() for each, x in zip(self.spectrum.dimensions, np.moveaxis(places, -1, 0), strict=True)
        ]
        weight_scale = self.spectrum.weight_scale[
            bins := self.spectrum.bins_of(np.column_stack(masses)).reshape(np.shape(inside))
        ]
        is_cut = (
            2 * events / weight_scale * ndtr(-inside) > THRESHOLDS.structures.cut_cost
        )  # else the data may end there by chance
        hidden = is_cut * _softly_positive(THRESHOLDS.peaks.from_an_end - inside)
        vetoed = ~self.spectrum.bordering[bins]
        for term in self.terms:
            if isinstance(term, Veto):
                vetoed |= np.abs(term.place - places[..., 0]) - term.values[3] < spreads[..., 0]
            elif isinstance(term, Structure) and not isinstance(term, Jump):
                spread = spreads[..., 0]
                apart = np.abs(term.place - places[..., 0]) / np.hypot(spread, term.width)
                is_as_narrow = _softly_positive(np.log(2 * spread / term.width))
                hidden = hidden + _softly_positive(THRESHOLDS.peaks.from_a_structure - apart) * is_as_narrow
            elif isinstance(term, Peak):
                apart = np.abs((term.places - places) / term.spreads(self.spectrum)).max(-1)
                hidden = hidden + (term.events > events) * _softly_positive(THRESHOLDS.peaks.from_a_larger_peak - apart)
        return np.where(vetoed, np.inf, THRESHOLDS.structures.cost * hidden * issubclass(kind, Peak))

    def at(self, values: np.ndarray) -> "SpectrumModel":
        terms = tuple(term.at(values[own]) for term, own in self.slices.items())
        return replace(self, coefficients=values[: len(self.coefficients)], terms=terms)

    def without(self, terms: Iterable[Term]) -> "SpectrumModel":
        gone = set(terms)
        kept = [index for index, term in enumerate(self.terms) if term not in gone]
        fences = tuple(self.fences[index] for index in kept if index < len(self.fences))
        return replace(self, terms=tuple(self.terms[index] for index in kept), fences=fences)

    def fenced(self, held: Iterable[Term] = ()) -> "SpectrumModel":
        """The model with every term kept near its place and width, so that it cannot turn into another.

        Those that are `held` may change their first value alone.
        """
        room = np.outer([-THRESHOLDS.selection.fence, THRESHOLDS.selection.fence], self.ranges[2])
        for term in held:
            room[:, self.slices[term]][:, 1:] = 0
        return replace(self, fences=tuple((self.values + room)[:, own] for own in self.slices.values()))

    def with_term(self, term: Term) -> "SpectrumModel":
        return replace(self, terms=(*self.terms, term))

    @cached_property
    def _ties(self) -> np.ndarray:
        """Pairs of the parameters that are log widths: each peak's, and that of the largest one near it."""
        peaks = sorted((term for term in self.terms if isinstance(term, Peak)), key=lambda peak: -peak.events)
        reaches, pairs = [THRESHOLDS.peaks.neighbours_within * peak.spreads(self.spectrum) for peak in peaks], []
        for i, peak in enumerate(peaks):
            near = [
                own
                for own, reach in zip(peaks[:i], reaches, strict=False)
                if (np.abs(own.places - peak.places) < reach).all()
            ]
            if near:
                pairs.append([self.slices[each].start + each.width_indices for each in (peak, near[0])])
        return np.hstack(pairs) if pairs else np.empty((2, 0), int)

    def unlike(self, places: np.ndarray, log_widths: np.ndarray, events: np.ndarray) -> np.ndarray:
        """What further peaks, (n, masses), would pay for their widths in those ties."""
        cost = np.zeros(len(events))
        for peak in sorted((term for term in self.terms if isinstance(term, Peak)), key=lambda peak: peak.events):
            near = (
                np.abs(peak.places - places) < THRESHOLDS.peaks.neighbours_within * peak.spreads(self.spectrum)
            ).all(1)
            own = _tie(log_widths - peak.values[peak.width_indices])[0].sum(1)
            cost = np.where(near & (peak.events > events), own, cost)
        return cost

    @cached_property
    def _groups(self) -> list[np.ndarray]:
        return [own.start + group for term, own in self.slices.items() for group in term.shared_priors()]

    def log_smooth(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In each cell, the logarithm of the curve times the structures, and its Jacobian."""
        return self._with_structures(values, *self.curve.evaluate(values[: len(self.coefficients)]))

    def _with_structures(
        self, values: np.ndarray, log: np.ndarray, of_curve: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        jacobian, count = np.zeros((len(self.spectrum.log_volume), len(values))), len(self.coefficients)
        jacobian[:, :count] = of_curve
        for term, own in self.slices.items():
            if not term.additive:
                factor, jacobian[:, own] = term.evaluate(self.spectrum, values[own])
                log = log + factor
        return log + self.spectrum.log_volume, jacobian

    def events(self) -> np.ndarray:
        """What each cell expects, without the strays."""
        bumps = (term.evaluate(self.spectrum, term.values)[0] for term in self.terms if term.additive)
        return np.exp(self.log_smooth(self.values)[0].clip(-_LOG_LIMIT, _LOG_LIMIT)) + sum(bumps)

    def expand(self, values: np.ndarray) -> Expansion:
        """The likelihood at these `values`.

        A deficit s < 0 on a background b gives b exp(s / b), which stays positive.
        """
        spectrum, curve = self.spectrum, self.curve.evaluate(values[(first := slice(len(self.coefficients)))])
        log, slopes = self._with_structures(values, *curve)
        cells = np.exp(log.clip(-_LOG_LIMIT, _LOG_LIMIT))
        slopes *= cells[:, None]
        bumps, of_bumps = np.zeros(len(cells)), np.zeros(len(values), bool)
        for term, own in self.slices.items():
            if term.additive:
                events, slopes[:, own] = term.evaluate(spectrum, values[own])
                bumps, of_bumps[own] = bumps + events, True
        smooth, bumps, slopes = (spectrum.binned(each) for each in (cells, bumps, slopes))
        base = smooth + spectrum.strays + bumps.clip(0)
        jacobian, deficit = slopes / base[:, None], (bumps / base).clip(-_LOG_LIMIT, 0)
        if deficit.any():
            jacobian[:, ~of_bumps] *= 1 - deficit[:, None]
        mean, counts, (centre, prior) = base * np.exp(deficit), spectrum.counts, self.ranges[3:]
        pull, prior, excess = (values - centre) / prior, prior.copy(), 0.0
        for group in self._groups:  # k log(1 + Σ pull² / k), which is a Gaussian that widens with the pulls
            widening = 1 + pull[group] @ pull[group] / THRESHOLDS.peaks.tail_freedom
            pull[group], prior[group] = pull[group] / np.sqrt(widening), prior[group] * np.sqrt(widening)
            excess += THRESHOLDS.peaks.tail_freedom * np.log(widening) - pull[group] @ pull[group]
        deviances = 2 * spectrum.precision * (mean - counts + xlogy(counts, counts / mean))
        within, *beyond = np.bincount(spectrum.beyond + 1, deviances)
        # The range beyond the last event is empty by chance, or because of a cut, which has a cost.
        either = np.logaddexp(-np.array(beyond) / 2, -THRESHOLDS.structures.cut_cost / 2)
        weight = spectrum.precision * np.r_[1, np.exp(-np.array(beyond) / 2 - either)][spectrum.beyond + 1]
        value = within - 2 * either.sum() + pull @ pull + excess
        gradient = (weight * (mean - counts)) @ jacobian + pull / prior
        weighted = jacobian[weight > 0] * np.sqrt(weight * mean)[weight > 0, None]
        information = weighted.T @ weighted + np.diag(prior**-2.0)
        rise, by_curve = (spectrum.outward @ each for each in curve)
        rise, by_curve = rise[rise > 0], by_curve[rise > 0]
        value += rise @ rise
        gradient[first] += rise @ by_curve
        information[first, first] += by_curve.T @ by_curve
        for pair in self._ties.T:
            cost, precision = _tie(apart := values[pair[0]] - values[pair[1]])
            value += cost
            gradient[pair] += precision * apart * np.array([1, -1])
            information[np.ix_(pair, pair)] += precision * np.array([[1, -1], [-1, 1]])
        return Expansion(float(value), gradient, information, mean, smooth, weight, jacobian, log)
