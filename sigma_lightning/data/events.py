"""Events as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sigma_lightning.data.collisions import concatenate_collisions, number_collisions
from sigma_lightning.data.weights import check_weights, effective_count, picked
from sigma_lightning.errors import SigmaError


@dataclass(frozen=True)
class Events:
    """Events in physical units, as `EventData.read` returns them. A mask or indices select some.

    Example:
        >>> events = sl.Events.from_columns({"m": [90.0, 125.0]}, {"pt": [30.0, 55.0], "eta": [0.1, -1.2]}, unit="GeV")
        >>> heavy = events[events.mass[:, 0] > 100]
        >>> heavy.features.shape, heavy.row.tolist()
        ((1, 2), [1])

    Attributes:
        mass: The resonant features, (n, k) float64.
        features: The other features, (n, d) float32.
        label: True for signal, (n,) bool, or None where the truth is unknown.
        file: Each event's position in the list of input files, (n,) int16.
        row: Each event's row among the data rows of its file, counted from 0, (n,) int64.
        mass_names: The k names.
        feature_names: The d names.
        unit: The unit of `mass` where it is known ("TeV" for LHCO files), else "".
        weight: Each event's weight, (n,) float64 and not 0, or None where all count alike.
        collision: Equal for the rows of one collision, (n,) int64, or None where every row is a collision of its own.
        positive_weight: Where weights are negative, positive ones with the same local mean. A search sets them.
        identifiers: The columns of `event` by name, each (n,) with exact integers, or with text.
    """

    mass: np.ndarray
    features: np.ndarray
    label: np.ndarray | None
    file: np.ndarray
    row: np.ndarray
    mass_names: tuple[str, ...]
    feature_names: tuple[str, ...]
    unit: str = ""
    weight: np.ndarray | None = None
    collision: np.ndarray | None = None
    identifiers: Mapping[str, np.ndarray] = field(default_factory=dict)
    positive_weight: np.ndarray | None = None
    _origin: Mapping[str, Any] = field(default_factory=dict, repr=False)  # what a run records of the reading

    @classmethod
    def from_columns(
        cls,
        mass: Mapping[str, ArrayLike],
        features: Mapping[str, ArrayLike],
        label: ArrayLike | None = None,
        unit: str = "",
        weight: ArrayLike | None = None,
        collision: ArrayLike | None = None,
    ) -> "Events":
        """Events from named columns of equal length. They count as the rows of the first file.

        Rows with the same value of `collision`, which may be numbers or text, are of one collision.
        """
        columns = *mass.values(), *features.values(), label, weight, collision
        shapes = {np.shape(column) for column in columns if column is not None}
        if not (mass and features) or len(shapes) != 1 or len(shape := shapes.pop()) != 1:
            raise SigmaError("Events need a mass and a feature at least, as flat columns of one length. Check them.")
        if set(mass) & set(features) or (label is not None and not np.isin(label, (0, 1)).all()):
            raise SigmaError("Give each column its own name, and labels of 0 for background and 1 for signal.")
        return cls(
            np.column_stack(list(mass.values())).astype(np.float64),
            np.column_stack(list(features.values())).astype(np.float32),
            None if label is None else np.asarray(label) == 1,
            np.zeros(shape, np.int16),
            np.arange(shape[0], dtype=np.int64),
            tuple(mass),
            tuple(features),
            unit,
            None if weight is None else np.asarray(weight, np.float64),
            None if collision is None else number_collisions([np.asarray(collision)]),
        )

    @property
    def positive(self) -> np.ndarray | None:
        """The weights from which densities and classifiers learn. Counts take `weight`."""
        return self.weight if self.positive_weight is None else self.positive_weight

    def __len__(self) -> int:
        return len(self.mass)

    def __getitem__(self, index: np.ndarray | slice) -> "Events":
        if isinstance(index, np.ndarray) and index.dtype == bool and index.shape == (len(self),):
            index = np.flatnonzero(index)  # once, and not for each column
        return replace(
            self,
            mass=self.mass[index],
            features=self.features[index],
            label=None if self.label is None else self.label[index],
            file=self.file[index],
            row=self.row[index],
            weight=picked(self.weight, index),
            positive_weight=picked(self.positive_weight, index),
            collision=picked(self.collision, index),
            identifiers={name: column[index] for name, column in self.identifiers.items()},
        )


def summary(events: Events) -> dict[str, Any]:
    """What a run records of its events: their count, each column's mean size, and any cut, categories and weights.

    The sizes show changed events, and unlike a checksum they forgive rounding.
    """
    columns = zip(events.mass_names + events.feature_names, [*events.mass.T, *events.features.T], strict=True)
    sizes = {name: float(np.abs(column).sum(dtype=np.float64)) / max(1, len(events)) for name, column in columns}
    if broken := [name for name, size in sizes.items() if not np.isfinite(size)]:
        raise SigmaError(f"The columns {broken} have values that are not finite. Leave those events out in `read`.")
    found = {"count": len(events), "sizes": sizes, **events._origin}
    if events.weight is not None and len(events):
        check_weights(events.weight, "the events of `read`")
        found["weights"] = {
            "sum": float(events.weight.sum()),
            "effective_count": effective_count(events, events.weight),
        }
    return found


def concatenate(parts: Sequence[Events]) -> Events:
    """Join events with the same columns. Labels survive only if every part has them, and so do weights.

    No collision has rows in two parts, so their identifiers are dropped.
    """
    if len(parts) == 1:
        return parts[0]
    labels = [part.label for part in parts if part.label is not None]
    weights = [part.weight for part in parts if part.weight is not None]
    positive = [part.positive for part in parts if part.positive is not None]
    has_negative = len(weights) == len(parts) and any(part.positive_weight is not None for part in parts)
    return replace(
        parts[0],
        mass=np.concatenate([part.mass for part in parts]),
        features=np.concatenate([part.features for part in parts]),
        label=np.concatenate(labels) if len(labels) == len(parts) else None,
        file=np.concatenate([part.file for part in parts]),
        row=np.concatenate([part.row for part in parts]),
        weight=np.concatenate(weights) if len(weights) == len(parts) else None,
        collision=concatenate_collisions([(len(part), part.collision) for part in parts]),
        identifiers={},
        positive_weight=np.concatenate(positive) if has_negative else None,
    )
