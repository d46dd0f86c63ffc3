"""Rows that are no independent events: copies, and several candidates of one collision."""

import numpy as np

from sigma_lightning.data.events import Events

_PRECISION = 1.1e-5  # relative: two roundings to six significant digits, and float32


def describe(events: Events) -> str | None:
    """One sentence on the rows that share a collision, if there are any."""
    if events.collision is None:
        return None
    _, first, inverse, sizes = np.unique(events.collision, return_index=True, return_inverse=True, return_counts=True)
    if not (shared := sizes[inverse] > 1).any():
        return None
    mass, name = events.mass[shared, 0], events.mass_names[0]
    where = f"at {name} from {mass.min():.4g} to {mass.max():.4g} {events.unit}".rstrip()
    if np.allclose(events.mass, events.mass[first[inverse]], rtol=_PRECISION, atol=0):
        found = f"{len(events) - len(first):,} of {len(events):,} rows are copies of others"
        return f"{found}, {where}; each is counted as one collision with its original."
    found = f"{len(mass):,} of {len(events):,} rows share a collision with others"
    return f"{found}, {where}; the rows of each of these {(sizes > 1).sum():,} are counted as one collision."
