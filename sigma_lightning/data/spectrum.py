"""The events of a spectrum, which need no features. Nothing here imports PyTorch."""

from functools import partial

from sigma_lightning.data.dataset import load_dataset
from sigma_lightning.data.events import Events
from sigma_lightning.data.source import Source
from sigma_lightning.data.unused_columns import read_unused_columns


def read_spectrum(source: Source) -> Events:
    """The events that a fit would see. If the source names no features they have none, in an LHCO file too.

    Collisions that it does not name are then found from the files' other columns.
    """
    source = source.located()
    if source.features is not None:
        return load_dataset(source, to_count=True).events
    events = source.read(source.path, primary=True, mass_alone=True)
    return load_dataset(source, events, partial(read_unused_columns, source), to_count=True).events
