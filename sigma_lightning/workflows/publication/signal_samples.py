"""The events of a simulated signal and of its variations: drawn for a training, ranked, and morphed to another mass."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import effective_count
from sigma_lightning.inference.limits.morphing import Marginals, Move, columns_of, moved
from sigma_lightning.inference.limits.signals import SignalErrors, peak_of_events
from sigma_lightning.inference.limits.simulated import RankedSample, RankedSignal, Varied
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.sequence import MappedEvents, ScorerSequence
from sigma_lightning.thresholds import THRESHOLDS

Ranks = Mapping[str, np.ndarray]  # what `SignalSamples.ranks` gives


@dataclass(frozen=True)
class VariedSample:
    """One end of a variation.

    Attributes:
        weight: They sum to its yield over the nominal one.
        in_file: The events of a varied file, or None for the nominal events.
        twins: For each of those, the nominal event that is the same generated one, or -1. None if that is not known.
        moves: How a morphed signal moves each column. That is done on demand, or a curve would fill the memory.
    """

    weight: np.ndarray
    in_file: Events | None = None
    twins: np.ndarray | None = None
    moves: Sequence[Move | None] = ()

    @property
    def events(self) -> Events | None:
        return moved(self.in_file, self.moves) if self.in_file and self.moves else self.in_file


def _fingerprint(*arrays: np.ndarray | None) -> str:
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays if each is not None)).hexdigest()


@dataclass(frozen=True)
class SignalSamples:
    """A simulated signal.

    Attributes:
        events: Their `weight` is what one weighs if it is added to the data.
        weight: The simulation's own, which sum to 1. Some may be negative.
        positive: Weights with the same local mean that are not.
        variations: The ends of each, at -1σ and +1σ. A one-sided one has None for the first.
    """

    events: Events
    weight: np.ndarray
    positive: np.ndarray
    variations: Mapping[str, tuple[VariedSample | None, VariedSample]] = field(default_factory=dict)

    @cached_property
    def peak(self) -> MassPeak:
        return peak_of_events(self.events.mass, self.weight)

    def peak_of(self, end: VariedSample) -> MassPeak:
        return peak_of_events((end.events or self.events).mass, end.weight)

    def _ends(self) -> Iterator[tuple[str, VariedSample]]:
        for name, ends in self.variations.items():
            yield from ((f"{name}-{side}", end) for side, end in enumerate(ends) if end)

    @cached_property
    def key(self) -> list[str]:
        """Fingerprints of the nominal events, and then of each variation."""
        own = self.events
        return [_fingerprint(own.mass, own.features, self.weight)] + [
            name + _fingerprint(end.weight, end.twins, *(columns_of(end.in_file) if end.in_file else ()))
            for name, end in self._ends()
        ]

    @cached_property
    def _chance(self) -> np.ndarray:
        """How often each event occurs among added ones, with a mean of 1."""
        chance = self.positive if self.events.weight is None else self.positive / self.events.weight
        return chance / chance.mean()

    @cached_property
    def _pool_ratio(self) -> float:
        """From how many events each added one is chosen, so that few are chosen twice."""
        chance = self._chance
        usual = np.quantile(chance, THRESHOLDS.signal_limits.single_share)
        return round(float(max(usual, len(chance) / effective_count(chance, chance))), 9)

    @property
    def most_trained(self) -> int:
        return int(THRESHOLDS.signal_limits.training_share * len(self.events) / self._pool_ratio)

    @property
    def added_weight(self) -> float:
        """What one added event adds to the data."""
        return 1.0 if self.events.weight is None else float(np.average(self.events.weight, weights=self._chance))

    def drawn(self, size: int, rng: np.random.Generator) -> tuple[Events, np.ndarray]:
        """So many events to add to the data, chosen by their weights, and a mask of the events that stay unseen.

        All of the random pool that they come from counts as seen, or the unseen ones would lack the heavy events.
        """
        pool = rng.permutation(len(self.events))[: int(np.ceil(size * self._pool_ratio))]
        ends = (self._chance[pool] + 1e-12).cumsum()
        chosen = pool[ends.searchsorted((np.arange(size) + rng.random()) * ends[-1] / size)]
        return self.events[chosen], ~np.isin(np.arange(len(self.events)), pool)

    def ranks(self, coordinates: Coordinates, sequence: ScorerSequence, seed: int, unseen: np.ndarray) -> Ranks:
        """The tightest cut that each event of each file passes. Twins get the same random numbers."""
        nominal = EventKeys.of(self.events.features, self.events.mass, seed)

        def ranked(events: Events, twins: np.ndarray | None = None) -> np.ndarray:
            keys = EventKeys.of(events.features, events.mass, seed)
            keys = keys if twins is None else EventKeys(np.where(twins < 0, keys.words, nominal.words[twins]))
            return sequence.ranks(MappedEvents(coordinates(events.features, events.mass, keys), keys))

        varied = {name: ranked(events, end.twins) for name, end in self._ends() if (events := end.events)}
        return {"nominal": ranked(self.events), "unseen": unseen, **varied}

    def ranked(self, errors: SignalErrors, ranks: Ranks | None = None) -> RankedSignal:
        """The signal under a classifier's `ranks`, or without any.

        The events that trained it measure no efficiency, and nor do their twins. A file whose twins are not known may
        hold them, so all of it is compared with all of the nominal events.
        """
        ranks, mass = ranks or {}, self.events.mass
        whole = RankedSample(mass, self.weight, ranks.get("nominal", np.ones(len(mass))))
        unseen = ranks.get("unseen", np.ones(len(mass), bool))
        nominal = replace(whole, ranks=np.where(unseen, whole.ranks, np.nan))

        def varied(name: str, end: VariedSample) -> Varied:
            if (events := end.events) is None:
                return Varied(replace(nominal, weight=end.weight), nominal)
            own = ranks.get(name, np.ones(len(events)))
            if end.twins is None:
                return Varied(RankedSample(events.mass, end.weight, own), whole)
            # Events without a twin are thinned as the others are, to keep their share.
            kept = unseen[np.where(end.twins < 0, np.arange(len(own)) % len(unseen), end.twins)]
            return Varied(RankedSample(events.mass, end.weight, np.where(kept, own, np.nan)), nominal)

        ends = {name: varied(name, end) for name, end in self._ends()}
        return RankedSignal(
            nominal, errors, {name: (ends.get(f"{name}-0"), ends[f"{name}-1"]) for name in self.variations}
        )

    def towards(self, other: "SignalSamples", share: float) -> "SignalSamples":
        """These events, with each quantile of each column moved by this share of the way to the other signal's."""
        own, far = (Marginals.of(each.events, each.positive) for each in (self, other))
        moves = own.moves_to(Marginals.between([own, far], np.array([1 - share, share])))
        variations = {
            name: (down and replace(down, moves=moves), replace(up, moves=moves))
            for name, (down, up) in self.variations.items()
        }
        return replace(self, events=moved(self.events, moves), variations=variations)
