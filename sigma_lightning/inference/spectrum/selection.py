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


def _best(fits: Iterable[SpectrumFit], known: SpectrumFit) -> SpectrumFit:
    """The fit with the least C, if it is better than the `known` one."""
    best = min(fits, key=_CRITERION, default=known)
    return best if best.criterion < known.criterion - THRESHOLDS.selection.better else known


def _gain(before: SpectrumFit, after: SpectrumFit) -> float:
    return before.criterion - after.criterion


def _freed(known: SpectrumFit, term: Term, without: SpectrumFit, rival: SpectrumFit) -> SpectrumFit:
    """With the term's shape set free, if it is strong against the fit `without` it."""
    if (
        without.criterion - known.criterion + term.cost < THRESHOLDS.peaks.free_shape_z**2
        or (free := term.set_free()) is term
    ):
        return known
    return fit(replace(known.model, terms=tuple(free if each is term else each for each in known.model.terms)), rival)


def _with_one_of(known: SpectrumFit, proposals: Iterable[Proposal], rival: SpectrumFit) -> SpectrumFit:
    """With the best of the terms that are worth a fit, or the `known` fit if none lowers C.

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
    best_hope = max((known.criterion - hope for hope, _ in tried), default=0)
    least_hope = THRESHOLDS.selection.hopeful_share * best_hope - THRESHOLDS.selection.slack
    begun = [each.model for hope, each in tried if known.criterion - hope > least_hope]
    fits = sorted((fit(model, rival) for model in begun[: THRESHOLDS.selection.finished_fits]), key=_CRITERION)
    most = known.criterion - min(each.criterion for each in [*fits, rival])
    near = [
        each
        for each in fits
        if known.criterion - each.criterion > THRESHOLDS.selection.near_the_best * most
        or isinstance(each.model.terms[-1], Peak)
    ]
    near = [each for each in near if each.model.terms[-1].set_free() is not each.model.terms[-1]]
    return _best(
        [
            *fits,
            *(_freed(each, each.model.terms[-1], known, rival) for each in near[: THRESHOLDS.selection.freed_fits]),
        ],
        known,
    )


def _split(model: SpectrumModel, peak: Peak) -> SpectrumModel:
    """With two narrower peaks in place of this one."""
    halves = peak.halves(model.spectrum)
    return replace(model, terms=(*(halves[0] if term is peak else term for term in model.terms), halves[1]), fences=())


def _without_fences(found: SpectrumFit) -> SpectrumFit:
    return fit(replace(found.model, fences=())) if found.model.fences else found


@dataclass(frozen=True)
class Selector:
    """Terms are added, dropped and exchanged one at a time. Those that lie together are also chosen afresh."""

    proposer: Proposer

    def _zone(self, terms: Sequence[Term]) -> Zone:
        """Where another term could stand in for one of these."""
        least, ends = np.array([each.smooth_scale for each in self.proposer.spectrum.dimensions]), []
        for term in terms:
            if isinstance(term, Bump):
                place, distance = (
                    term.places,
                    np.maximum(THRESHOLDS.selection.stand_in_within * term.spreads(self.proposer.spectrum), least),
                )
            else:
                assert isinstance(term, Structure)
                own, half = np.arange(len(least)) == term.axis, term.values[3] if isinstance(term, Veto) else 0
                place, distance = (
                    own * term.place,
                    np.where(
                        own, np.maximum(THRESHOLDS.selection.stand_in_within * term.width, 2 * least) + half, np.inf
                    ),
                )
            ends += [place - distance, place + distance]
        return Zone(np.min(ends, 0), np.max(ends, 0))

    def _with_peak(self, known: SpectrumFit, zone: Zone, rival: SpectrumFit) -> SpectrumFit:
        return _with_one_of(known, [self.proposer.peak(known, zone.holds(self.proposer.peaks.places))], rival)

    def _with_structure(self, known: SpectrumFit, zone: Zone, rival: SpectrumFit) -> SpectrumFit:
        return _with_one_of(known, self.proposer.structures(known, zone), rival)

    def bare(self, known: SpectrumFit, terms: Sequence[Term]) -> SpectrumFit:
        """Without these terms. The others stay near their places, and no smaller peak grows a tail into the gap."""
        rest, zone = known.model.without(terms), self._zone(terms)
        size = max(term.events if isinstance(term, Peak) else 0 for term in terms)
        smaller = (term for term in rest.terms if isinstance(term, Peak) and term.events < size)
        model = rest.fenced(term for term in smaller if term.free and zone.meets(self._zone([term])))
        return fit(model if all(term.additive for term in terms) else aligned(model, *known.working), known)

    def without(self, known: SpectrumFit, term: Term) -> SpectrumFit:
        """The best model without this term, where one other may take its place.

        No peak takes the place of a peak, and the structures beside one are chosen afresh.
        """
        bare, zone = self.bare(known, [term]), self._zone([term])
        other = bare if isinstance(term, Peak) else self._with_peak(bare, zone, known)
        other = _best([self._with_structure(bare, zone, known)], other)
        beside = [each for each in known.model.terms if isinstance(each, Structure) and zone.meets(self._zone([each]))]
        if isinstance(term, Peak) and beside:  # they were chosen with the peak in place
            found, zone = self.bare(known, [term, *beside]), self._zone([term, *beside])
            for _ in range(len(beside) + 1):
                found = self._with_structure(found, zone, found)
            other = _best([found], other)
        return other if other.converged else fit(other.model, known)

    def _grown(self, known: SpectrumFit, zone: Zone, most: int) -> SpectrumFit:
        """With further terms for as long as one lowers C, until there are `most`.

        A structure can take two peaks at once, and is then hard to exchange for them. A peak that takes a part of a
        structure falls away once that is there. So the peak goes first where the two come near each other.
        """
        while len(known.model.terms) < most:
            peaked = self._with_peak(known, zone, known)
            other = self._with_structure(known, zone, peaked)
            if peaked is known and other is known:
                break
            room = min(known.criterion - other.criterion, max(0, other.at.value - self.proposer.spectrum.used.sum()))
            known = (
                peaked
                if peaked is not known and peaked.criterion < other.criterion + THRESHOLDS.selection.peak_first * room
                else other
            )
        return known

    def _groups(self, known: SpectrumFit, tried: set[frozenset]) -> Iterator[list[Term]]:
        """Several terms that lie together, unless the same kinds at the same places have been `tried`."""
        terms = [term for term in known.model.terms if term.cost]
        zones = [self._zone([term]) for term in terms]
        near = np.array([[own.meets(other) for other in zones] for own in zones]).reshape(len(terms), len(terms))
        labels = connected_components(near)[1]
        reach = np.array([each.smooth_scale for each in self.proposer.spectrum.dimensions])
        for label in np.flatnonzero(np.bincount(labels) > 1):
            own = np.flatnonzero(labels == label)
            if (key := frozenset((type(terms[i]), *np.round(zones[i].low / reach)) for i in own)) not in tried:
                tried.add(key)
                yield [terms[i] for i in own]

    def _afresh(self, known: SpectrumFit, group: list[Term]) -> SpectrumFit:
        """Several peaks can imitate a structure, and the reverse. So each kind gets the first choice in turn."""
        bare, zone, fits = self.bare(known, group), self._zone(group), []
        most, kinds = len(known.model.terms), {isinstance(term, Peak) for term in group}
        if True in kinds:
            first = self._with_structure(bare, zone, known)
            fits += (
                [self._grown(first, zone, most)]
                if first is not bare and _gain(bare, first) > _gain(bare, known) / (2 * len(group) + 2)
                else []
            )
        if False in kinds:
            found = bare
            while (
                len(found.model.terms) < most
                and _gain(found, more := self._with_peak(found, zone, known)) > THRESHOLDS.peaks.free_shape_z**2
            ):
                found = more
            fits += [self._grown(found, zone, most)] if found is not bare else []
        return _best(fits, known)

    def _reviewed(self, known: SpectrumFit) -> tuple[SpectrumFit, dict[Term, SpectrumFit]]:
        """After each term was dropped, exchanged or set free if that is better. Also the best fit without each."""
        others = {}
        for index in reversed(range(len(known.model.terms))):
            if (term := known.model.terms[min(index, len(known.model.terms) - 1)]).cost:
                others[term] = other = self.without(known, term)
                known = _without_fences(other) if _best([other], known) is other else _freed(known, term, other, known)
            if isinstance(term, Peak) and term.cost and term in known.model.terms:
                hope, split = first_steps(_split(known.model, term))
                known = _best(
                    [fit(split.model, known)] if hope < known.criterion + THRESHOLDS.selection.slack else [], known
                )
        return known, others

    def select(self, start: SpectrumFit) -> tuple[SpectrumFit, dict[Term, SpectrumFit]]:
        """The model that no such step improves, and for each term the best one without it."""
        tried: set[frozenset] = set()
        most = (THRESHOLDS.selection if len(self.proposer.spectrum.shape) == 1 else THRESHOLDS.plane).most_terms
        known, most = start, len(start.model.terms) + most
        for _ in range(THRESHOLDS.selection.most_passes):
            if len((before := self._grown(known, self.proposer.everywhere, most)).model.terms) >= most:
                return replace(before, converged=False), {}
            better = (self._afresh(before, group) for group in self._groups(before, tried))
            if (known := next((each for each in better if each is not before), before)) is not before:
                known = _without_fences(known)
                continue
            known, others = self._reviewed(before)
            if known is before:
                return known, others
        return replace(known, converged=False), {}
