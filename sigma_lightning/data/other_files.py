"""Checks on a file that is read like a run's data."""

from collections.abc import Mapping, Sequence

import numpy as np

from sigma_lightning.data.events import Events, summary
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import listing, normalized


def check_alike(events: Events, name: str, columns: Sequence[str], categories: Mapping[str, list[str]]) -> None:
    """The run has these `columns`, and these `categories` in those that are text."""
    found = [*events.mass_names, *events.feature_names]
    if list(map(normalized, found)) != list(map(normalized, columns)):
        raise SigmaError(
            f"{name} gives {listing(found)}, and the run has {listing(columns)}. Use a file like its data."
        )
    summary(events)  # refuses what a user's own `read` has left non-finite
    for column, values in zip(columns[len(events.mass_names) :], events.features.T, strict=True):
        if column in categories and not np.isin(values, range(len(categories[column]))).all():
            raise SigmaError(
                f"{column} holds numbers in {name}. Write it as the run's text: {listing(categories[column])}."
            )
