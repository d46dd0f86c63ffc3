"""The choice of a model's terms: a stepwise search for the least criterion C."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from sigma_lightning.inference import settings
from sigma_lightning.inference.bumps import Bump, Hump, Peak
from sigma_lightning.inference.fit import Fit, aligned, fit
from sigma_lightning.inference.model import Model
from sigma_lightning.inference.proposals import Proposal, Proposer
from sigma_lightning.inference.structures import Structure
from sigma_lightning.inference.terms import Term

_WORTH_A_FIT = 0.7  # the share of its cost, or of the best proposal's gain, that a proposal must promise
_RIVAL, _PEAK_FIRST = 0.3, 0.5
_BETTER = 0.5  # in C. Anything less is the same model
_MOST_PASSES, _FREED = 10, 2
_CRITERION = attrgetter("criterion")
_NEAR = 5.0  # a structure that stands in for a term lies within so many of its widths


def _best(fits: Iterable[Fit], known: Fit) -> Fit:
    """The fit with the least C, if it is better than the `known` one."""
    best = min(fits, key=_CRITERION, default=known)
    return best if best.criterion < known.criterion - _BETTER else known


def _freed(known: Fit, term: Term, without: Fit) -> Fit:
    """With the term's shape set free, if it is strong against the fit `without` it."""
    if without.criterion - known.criterion + term.cost < settings.STRONG_Z**2 or (free := term.set_free()) is term:
        return known
    return fit(replace(known.model, terms=tuple(free if each is term else each for each in known.model.terms)))


def _with_free_shapes(fits: list[Fit], without: Fit) -> list[Fit]:
    """The best of these fits of one further term, and the best few whose term has a free shape, with that."""
    fits = sorted(fits, key=_CRITERION)
    changing = [each for each in fits if each.model.terms[-1].set_free() is not each.model.terms[-1]][:_FREED]
    return [_freed(each, each.model.terms[-1], without) for each in dict.fromkeys([*fits[:1], *changing])]


@dataclass(frozen=True)
class Selector:
    proposer: Proposer

    def _with_one_of(self, known: Fit, proposals: Iterable[Proposal]) -> list[Fit]:
        """The fits of the proposals that are worth one."""
        proposals = list(proposals)
        least = _RIVAL * max((proposal.gain for proposal in proposals), default=0)
        return [
            fit(start)
            for proposal in proposals
            for start in proposal.starts
            if proposal.gain > max(_WORTH_A_FIT * start.terms[-1].cost, least)
        ]

    def _surroundings(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        spectrum = self.proposer.spectrum
        least = np.array([each.reach for each in spectrum.dimensions])
        if isinstance(term, Bump):
            return term.places, np.maximum(_NEAR * term.spreads(spectrum), least)
        assert isinstance(term, Structure)
        own = np.arange(len(least)) == term.axis
        return own * term.place, np.where(own, np.maximum(_NEAR * term.width, 2 * least), np.inf)

    def _alternatives(self, known: Fit, term: Term) -> tuple[Fit, list[Fit]]:
        """The fit without the term, and those in which another takes its place. None takes that of a peak but a structure."""
        model, (near, within) = known.model.without([term]).fenced(), self._surroundings(term)
        bare = fit(model if term.additive else aligned(model, *known.working))
        proposals = list(self.proposer.structures(bare, near, within))
        if not isinstance(term, Peak):
            proposals.append(self.proposer.peak(bare, (np.abs(self.proposer.peaks.places - near) < within).all(1)))
        return bare, self._with_one_of(bare, proposals)

    def without(self, known: Fit, peak: Term) -> Fit:
        """The best model without this peak: all else is fitted again, and one structure may take its place."""
        bare, others = self._alternatives(known, peak)
        return _best(others, bare)

    def grown(self, known: Fit) -> Fit:
        """With further terms, for as long as one lowers C.

        Several structures together can imitate peaks, and are then hard to exchange for them. Peaks cannot imitate a
        structure, and fall away once it is there. So a peak goes first unless a structure gains much more.
        """
        while len(known.model.terms) < settings.MOST_TERMS:
            peak = self.proposer.peak(known)
            peaked = _best(_with_free_shapes(self._with_one_of(known, [peak]), known), known)
            needed = (known.criterion - peaked.criterion) / _PEAK_FIRST
            proposals = [each for each in self.proposer.structures(known) if each.gain > _WORTH_A_FIT * needed]
            fits = self._with_one_of(known, proposals)
            if known.criterion - _best(fits, known).criterion > needed:
                known = min(_with_free_shapes(fits, known), key=_CRITERION)
            elif peaked is known:
                break
            else:
                known = peaked
        return known

    def _reviewed(self, known: Fit, term: Term) -> tuple[Fit, Fit]:
        """The model after this term was dropped, exchanged or set free if that is better, and the best without it."""
        bare, others = self._alternatives(known, term)
        if not isinstance(term, Peak):  # it may have its free shape, so the others get theirs
            others = _with_free_shapes(others, bare)
        other = _best(others, bare)
        if _best([other], known) is other:
            better = fit(replace(other.model, fences=()))
            return better if other is bare else _freed(better, better.model.terms[-1], bare), other
        return _freed(known, term, other), other

    def select(self, start: Fit) -> tuple[Fit, dict[Term, Fit]]:
        """The model that no added, dropped or exchanged term improves, and for each term the best one without it."""
        known = start
        for _ in range(_MOST_PASSES):
            known = before = self.grown(known)
            others = {}
            for index in reversed(range(len(known.model.terms))):
                if (term := known.model.terms[index]).cost:
                    known, others[term] = self._reviewed(known, term)
            if known is before:
                return known, others
        return replace(known, converged=False), {}
