"""Rows that repeat others. They are no independent events, so a classifier is tested on what it has learned."""

import numpy as np

from sigma_lightning.data.events import Events

_EVENTS = 20_000  # that are looked at: neighbours in mass, since copies share it
_LEAST_SHARE, _OVER_CHANCE = 0.01, 10  # copies count from this share on, and this many times what rounding explains


def _repeats(table: np.ndarray) -> int:
    return len(table) - len(np.unique(table, axis=0))


def warning_of_copies(events: Events) -> str | None:
    """Chance is measured with each column shuffled on its own."""
    mass = events.mass[:, 0]
    first = max(0, len(mass) - _EVENTS) // 2
    ends = [first, min(len(mass), first + _EVENTS) - 1]
    low, high = np.partition(mass, ends)[ends]
    rows = np.flatnonzero((mass >= low) & (mass <= high))[: 2 * _EVENTS]
    table = np.column_stack([events.mass[rows], events.features[rows]])
    copies = _repeats(table)
    if copies < _LEAST_SHARE * len(table):
        return None
    if copies < _OVER_CHANCE * _repeats(np.random.default_rng(0).permuted(table, axis=0)):
        return None
    return (
        f"About {copies / len(table):.0%} of the events are exact copies of others, which makes any significance too "
        "high. Give each event once, with its number of copies as --data.weight."
    )
