"""Random numbers that belong to an event: they follow from its values, whatever its file or its row."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.chunks import chunks
from sigma_lightning.data.events import Events

_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)  # of SplitMix64 (Steele, Lea and Flood)
_CHUNK = 2**14  # events taken at once, so that they stay in the cache
_BITS = 24  # that single precision holds


def _mixed(words: np.ndarray) -> np.ndarray:
    words = words + np.uint64(_GOLDEN)
    for shift, factor in _ROUNDS:
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    return words


@dataclass(frozen=True)
class EventKeys:
    """A hash of each event's mass and features in single precision. Stored classifiers depend on its exact values."""

    words: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray, mass: np.ndarray, seed: int) -> "EventKeys":
        words = np.full(len(mass), seed, np.uint64)
        for rows in chunks(len(mass), _CHUNK):
            for column in (*mass[rows].T, *features[rows].T):  # -0 + 0 is 0
                words[rows] = _mixed(words[rows] ^ (column.astype(np.float32) + np.float32(0)).view(np.uint32))
        return cls(words)

    @classmethod
    def random(cls, events: int, rng: np.random.Generator) -> "EventKeys":
        """Keys for events that need not be known again."""
        return cls(rng.integers(2**64, size=events, dtype=np.uint64))

    def __getitem__(self, rows: np.ndarray | slice) -> "EventKeys":
        return EventKeys(self.words[rows])

    def further(self, seed: int = 0) -> "EventKeys":
        """Other keys for the same events, which are independent of these."""
        return EventKeys(_mixed(~self.words ^ np.uint64(seed)))

    def folds(self, count: int) -> np.ndarray:
        """Each event's number from 0 to `count` - 1."""
        return self.words % np.uint64(count)

    def uniform(self, rows: slice, columns: int) -> np.ndarray:
        """Random numbers in [0, 1), (rows, columns)."""
        words = _mixed(self.words[rows, None] + np.arange(columns, dtype=np.uint64))
        return (words >> np.uint64(64 - _BITS)).astype(np.float32) / np.float32(2**_BITS)


def identities(events: Events) -> np.ndarray:
    """A number for each event, which is the same wherever that event is found again."""
    return EventKeys.of(events.features, events.mass, 0).words
