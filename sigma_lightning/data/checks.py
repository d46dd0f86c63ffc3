"""Checks of the events before a fit: what a flow cannot be fitted to is refused, and what is odd is reported."""

from collections.abc import Sequence

import numpy as np

from sigma_lightning.data.copies import describe_collisions
from sigma_lightning.data.events import Events
from sigma_lightning.data.mass_outliers import inlier_range
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.formulas import quoted
from sigma_lightning.thresholds import THRESHOLDS

_SAMPLE = 200_000  # events, about


def _commonest_share(column: np.ndarray, values: int) -> float:
    """The share of the events that the commonest so many `values` cover."""
    column = column[:: max(1, len(column) // _SAMPLE)]
    return np.sort(np.unique(column, return_counts=True)[1])[-values:].sum() / len(column)


def check_trainable(events: Events) -> None:
    """Refuse a constant column and a discrete mass, and report outliers of the mass and shared collisions."""
    limits = THRESHOLDS.event_selection
    for name, column in zip(
        events.mass_names + events.feature_names, [*events.mass.T, *events.features.T], strict=True
    ):
        if column.min() == column.max():
            raise SigmaError(f"The column {name!r} is constant ({column[0]:g}). Leave it out.")
    for name, column in zip(events.mass_names, events.mass.T, strict=True):
        low, high = inlier_range(column)
        outliers = column[(column < low) | (column > high)]
        keeping = (
            [f"{quoted(name)} > {(low + outliers[outliers < low].max()) / 2:.6g}"] if (outliers < low).any() else []
        )
        keeping += (
            [f"{quoted(name)} < {(high + outliers[outliers > high].min()) / 2:.6g}"] if (outliers > high).any() else []
        )
        if len(outliers):
            shown = np.unique(outliers)
            say(
                f"{len(outliers):,} of {len(column):,} events have {name} far from the others' {low:g} to {high:g} "
                f"({', '.join(f'{value:g}' for value in shown[:3])}{', ...' * (len(shown) > 3)}). They set no scale. "
                f"If they are codes or faults, drop them with --data.cut {' and '.join(keeping)!r}."
            )
        if _commonest_share(column, limits.few_masses) > limits.most_in_few_values:
            raise SigmaError(
                f"The mass {name!r} is discrete: two values cover over half of the events. "
                "Choose another --data.mass, or leave those events out with --data.cut."
            )
    if finding := describe_collisions(events):
        say(finding)


def check_continuous(features: np.ndarray, names: Sequence[str]) -> None:
    """Refuse a discrete feature under the logit map. A classifier would tell it from its template at once."""
    limits = THRESHOLDS.event_selection
    for name, column in zip(names, features.T, strict=True):
        values = min(limits.few_features, len(column) // limits.events_for_a_value)
        if _commonest_share(column, values) > limits.most_in_few_values:
            raise SigmaError(
                f"The column {name!r} is discrete: up to {values} values cover over half of the events, and the "
                "logit map needs continuous features. Leave it out, or use --model.preprocessing.marginals quantile."
            )
