"""The choice of a model's terms: a stepwise search for the least criterion C."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter, itemgetter

import numpy as np
from scipy.sparse.csgraph import connected_components

from sigma_lightning.inference.spectrum.bumps import Bump, Peak
from sigma_lightning.inference.spectrum.fit import SpectrumFit, aligned, first_steps, fit
from sigma_lightning.inference.spectrum.model import SpectrumModel
from sigma_lightning.inference.spectrum.proposals import Proposal, Proposer, Zone, whole_steps_for_bend
from sigma_lightning.inference.spectrum.structures import Structure, Veto
from sigma_lightning.inference.spectrum.terms import Term
from sigma_lightning.thresholds import THRESHOLDS

_CRITERION = attrgetter("criterion")


def _best(fits: Iterable[SpectrumFit], current: SpectrumFit) -> SpectrumFit:
    """The fit with the least C, if it is better than the `current` one."""
    best = min(fits, key=_CRITERION, default=current)
    return best if best.criterion < current.criterion - THRESHOLDS.selection.better else current


def _gain(before: SpectrumFit, after: SpectrumFit) -> float:
    return before.criterion - after.criterion


def _freed(current: SpectrumFit, term: Term, without: SpectrumFit, rival: SpectrumFit) -> SpectrumFit:
    """The fit with the term's shape set free, if the term is strong against the fit `without` it."""
    if (
        without.criterion - current.criterion + term.cost < THRESHOLDS.peaks.free_shape_z**2
        or (free := term.set_free()) is term
    ):
        return current
    return fit(
        replace(current.model, terms=tuple(free if each is term else each for each in current.model.terms)), rival
    )


def _with_one_of(current: SpectrumFit, proposals: Iterable[Proposal], rival: SpectrumFit) -> SpectrumFit:
    """The fit with the best of the proposed terms, or the `current` one if none lowers C.

    Only those that come near the best, or near the `rival` for that place, are tried with a free shape.
    """
    proposals = list(proposals)
    least = THRESHOLDS.selection.share_of_the_best * max((proposal.gain for proposal in proposals), default=0)
    starts = [
        start
        for proposal in proposals
        for start in proposal.starts
        if proposal.gain > max(THRESHOLDS.selection.worth_a_fit * start.terms[-1].cost, least)
    ]
    tried = [first_steps(start) for start in starts]
    tried = sorted(
        [*tried, *(first_steps(start) for _, each in tried for start in whole_steps_for_bend(each))], key=itemgetter(0)
    )
    best_hope = max((current.criterion - hope for hope, _ in tried), default=0)
    least_hope = THRESHOLDS.selection.hopeful_share * best_hope - THRESHOLDS.selection.slack
    begun = [each.model for hope, each in tried if current.criterion - hope > least_hope]
    fits = sorted((fit(model, rival) for model in begun[: THRESHOLDS.selection.finished_fits]), key=_CRITERION)
    most = current.criterion - min(each.criterion for each in [*fits, rival])
    near = [
        each
        for each in fits
        if current.criterion - each.criterion > THRESHOLDS.selection.near_the_best * most
        or isinstance(each.model.terms[-1], Peak)
    ]
    near = [each for each in near if each.model.terms[-1].set_free() is not each.model.terms[-1]]
    return _best(
        [
            *fits,
            *(_freed(each, each.model.terms[-1], current, rival) for each in near[: THRESHOLDS.selection.freed_fits]),
        ],
        current,
    )


def _split(model: SpectrumModel, peak: Peak) -> SpectrumModel:
    """The model with two narrower peaks in place of this one."""
    halves = peak.halves(model.spectrum)
    return replace(model, terms=(*(halves[0] if term is peak else term for term in model.terms), halves[1]), fences=())


def _without_fences(found: SpectrumFit) -> SpectrumFit:
    return fit(replace(found.model, fences=())) if found.model.fences else found


@dataclass(frozen=True)
class Selector:
    """Adds, drops and exchanges terms one at a time. Terms that lie together are also chosen afresh."""

    proposer: Proposer

    def _zone(self, terms: Sequence[Term]) -> Zone:
        """Where another term could stand in for one of these."""
        least, ends = np.array([each.smooth_scale for each in self.proposer.spectrum.dimensions]), []
        for term in terms:
            if isinstance(term, Bump):
                place = term.places
                distance = np.maximum(
                    THRESHOLDS.selection.stand_in_within * term.spreads(self.proposer.spectrum), least
                )
            else:
                assert isinstance(term, Structure)
                own, half = np.arange(len(least)) == 0, term.values[3] if isinstance(term, Veto) else 0
                place = own * term.place
                distance = np.where(
                    own, np.maximum(THRESHOLDS.selection.stand_in_within * term.width, 2 * least) + half, np.inf
                )
            ends += [place - distance, place + distance]
        return Zone(np.min(ends, 0), np.max(ends, 0))

    def _with_peak(self, current: SpectrumFit, zone: Zone, rival: SpectrumFit) -> SpectrumFit:
        return _with_one_of(current, [self.proposer.peak(current, zone.holds(self.proposer.peaks.places))], rival)

    def _with_structure(self, current: SpectrumFit, zone: Zone, rival: SpectrumFit) -> SpectrumFit:
        return _with_one_of(current, self.proposer.structures(current, zone), rival)

    def bare(self, current: SpectrumFit, terms: Sequence[Term]) -> SpectrumFit:
        """The fit without these terms.

        The others stay near their places, and no smaller peak grows a tail into the gap.
        """
        rest, zone = current.model.without(terms), self._zone(terms)
        size = max(term.events if isinstance(term, Peak) else 0 for term in terms)
        smaller = (term for term in rest.terms if isinstance(term, Peak) and term.events < size)
        model = rest.fenced(term for term in smaller if term.free and zone.meets(self._zone([term])))
        return fit(model if all(term.additive for term in terms) else aligned(model, *current.working), current)

    def without(self, current: SpectrumFit, term: Term) -> SpectrumFit:
        """The best model without this term, where one other may take its place.

        No peak takes the place of a peak, and the structures beside one are chosen afresh.
        """
        bare, zone = self.bare(current, [term]), self._zone([term])
        other = bare if isinstance(term, Peak) else self._with_peak(bare, zone, current)
        other = _best([self._with_structure(bare, zone, current)], other)
        beside = [
            each for each in current.model.terms if isinstance(each, Structure) and zone.meets(self._zone([each]))
        ]
        if isinstance(term, Peak) and beside:  # they were chosen with the peak in place
            found, zone = self.bare(current, [term, *beside]), self._zone([term, *beside])
            for _ in range(len(beside) + 1):
                found = self._with_structure(found, zone, found)
            other = _best([found], other)
        return other if other.converged else fit(other.model, current)

    def _grown(self, current: SpectrumFit, zone: Zone, most: int) -> SpectrumFit:
        """Add terms for as long as one lowers C, until there are `most`.

        A structure can take two peaks at once, and is then hard to exchange for them. A peak that takes a part of a
        structure falls away once that is there. So the peak goes first where the two come near each other.
        """
        while len(current.model.terms) < most:
            peaked = self._with_peak(current, zone, current)
            other = self._with_structure(current, zone, peaked)
            if peaked is current and other is current:
                break
            room = min(current.criterion - other.criterion, max(0, other.at.value - self.proposer.spectrum.used.sum()))
            current = (
                peaked
                if peaked is not current and peaked.criterion < other.criterion + THRESHOLDS.selection.peak_first * room
                else other
            )
        return current

    def _groups(self, current: SpectrumFit, tried: set[frozenset]) -> Iterator[list[Term]]:
        """Several terms that lie together, unless the same kinds at the same places have been `tried`."""
        terms = [term for term in current.model.terms if term.cost]
        zones = [self._zone([term]) for term in terms]
        near = np.array([[own.meets(other) for other in zones] for own in zones]).reshape(len(terms), len(terms))
        labels = connected_components(near)[1]
        scales = np.array([each.smooth_scale for each in self.proposer.spectrum.dimensions])
        for label in np.flatnonzero(np.bincount(labels) > 1):
            own = np.flatnonzero(labels == label)
            if (key := frozenset((type(terms[i]), *np.round(zones[i].low / scales)) for i in own)) not in tried:
                tried.add(key)
                yield [terms[i] for i in own]

    def _afresh(self, current: SpectrumFit, group: list[Term]) -> SpectrumFit:
        """Choose a group of terms anew.

        Several peaks can imitate a structure, and the reverse. So each kind gets the first choice in turn.
        """
        bare, zone, fits = self.bare(current, group), self._zone(group), []
        most, kinds = len(current.model.terms), {isinstance(term, Peak) for term in group}
        if True in kinds:
            first = self._with_structure(bare, zone, current)
            fits += (
                [self._grown(first, zone, most)]
                if first is not bare and _gain(bare, first) > _gain(bare, current) / (2 * len(group) + 2)
                else []
            )
        if False in kinds:
            found = bare
            while (
                len(found.model.terms) < most
                and _gain(found, more := self._with_peak(found, zone, current)) > THRESHOLDS.peaks.free_shape_z**2
            ):
                found = more
            fits += [self._grown(found, zone, most)] if found is not bare else []
        return _best(fits, current)

    def _reviewed(self, current: SpectrumFit) -> tuple[SpectrumFit, dict[Term, SpectrumFit]]:
        """Drop, exchange, free or split each term if that is better. Also returns the best fit without each."""
        others = {}
        for index in reversed(range(len(current.model.terms))):
            if (term := current.model.terms[min(index, len(current.model.terms) - 1)]).cost:
                others[term] = other = self.without(current, term)
                current = (
                    _without_fences(other)
                    if _best([other], current) is other
                    else _freed(current, term, other, current)
                )
            if isinstance(term, Peak) and term.cost and term in current.model.terms:
                hope, split = first_steps(_split(current.model, term))
                current = _best(
                    [fit(split.model, current)] if hope < current.criterion + THRESHOLDS.selection.slack else [],
                    current,
                )
        return current, others

    def select(self, start: SpectrumFit) -> tuple[SpectrumFit, dict[Term, SpectrumFit]]:
        """The model that no such step improves, and for each term the best one without it."""
        tried: set[frozenset] = set()
        most = (THRESHOLDS.selection if len(self.proposer.spectrum.shape) == 1 else THRESHOLDS.plane).most_terms
        current, most = start, len(start.model.terms) + most
        for _ in range(THRESHOLDS.selection.most_passes):
            if len((before := self._grown(current, self.proposer.everywhere, most)).model.terms) >= most:
                return replace(before, converged=False), {}
            better = (self._afresh(before, group) for group in self._groups(before, tried))
            if (current := next((each for each in better if each is not before), before)) is not before:
                current = _without_fences(current)
                continue
            current, others = self._reviewed(before)
            if current is before:
                return current, others
        return replace(current, converged=False), {}
