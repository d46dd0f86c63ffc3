"""Events as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Events:
    """Events in physical units.

    Attributes:
        mass: The resonant features, (n, k) float64.
        features: The other features, (n, d) float32.
        label: True for signal, (n,) bool, or None where the truth is unknown.
        file: Each event's position in the list of input files, (n,) int16.
        row: Each event's row among the data rows of its file, counted from 0, (n,) int64.
        mass_names: The k names.
        feature_names: The d names.
        unit: The unit of `mass` where it is known ("TeV" for LHCO files), else "".
    """

    mass: np.ndarray
    features: np.ndarray
    label: np.ndarray | None
    file: np.ndarray
    row: np.ndarray
    mass_names: tuple[str, ...]
    feature_names: tuple[str, ...]
    unit: str = ""

    def __len__(self) -> int:
        return len(self.mass)

    def __getitem__(self, index: np.ndarray | slice) -> "Events":
        return replace(
            self,
            mass=self.mass[index],
            features=self.features[index],
            label=None if self.label is None else self.label[index],
            file=self.file[index],
            row=self.row[index],
        )


def concatenate(parts: Sequence[Events]) -> Events:
    """Join events with the same columns. Labels survive only if every part has them."""
    if len(parts) == 1:
        return parts[0]
    labels = [part.label for part in parts if part.label is not None]
    return replace(
        parts[0],
        mass=np.concatenate([part.mass for part in parts]),
        features=np.concatenate([part.features for part in parts]),
        label=np.concatenate(labels) if len(labels) == len(parts) else None,
        file=np.concatenate([part.file for part in parts]),
        row=np.concatenate([part.row for part in parts]),
    )
