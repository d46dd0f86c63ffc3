"""Which files and columns the events come from, and how they are read."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.large_integers import LARGEST_EXACT_FLOAT32
from sigma_lightning.data.loading import load_events
from sigma_lightning.data.locations import key_in, locate
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import split_list


def as_list(value: str | list[str] | None) -> list[str] | None:
    return [value] if isinstance(value, str) else value


@dataclass(frozen=True)
class Source:
    """Where the events come from. `EventData` documents the fields.

    `categories` has the values of the features that are numbered. A run knows them, and otherwise they are looked for.
    """

    path: list[str]
    mass: list[str] | None = None
    features: list[str] | None = None
    delta_r: bool = True
    label: str | None = None
    key: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    drop_nonfinite: bool = False
    n_signal: int | None = None
    added: str | None = None
    seed: int = 0
    cut: str | None = None
    signal: list[str] | None = None
    unit: str | None = None
    weight: str | None = None
    event: list[str] | None = None
    categories: dict[str, list[str]] | None = None

    @classmethod
    def of(cls, manifest: dict[str, Any]) -> "Source":
        """The source that a run's manifest describes."""
        return cls(**manifest["source"], categories=manifest["events"].get("categories", {}))

    def stored(self) -> dict[str, Any]:
        """The options, as a manifest has them. The categories are in its summary of the events."""
        return {name: value for name, value in asdict(self).items() if name != "categories"}

    def located(self) -> "Source":
        """The same source with absolute paths, after any download, and with the key that they name."""
        added = self.added and str(Path(self.added).absolute())
        return replace(self, path=locate(self.path), key=key_in(self.path, self.key), added=added)

    @property
    def files(self) -> list[str]:
        return [*self.path, *([self.added] if self.added else [])]

    def read(
        self,
        paths: list[str],
        *,
        primary: bool = False,
        key: str | None = None,
        mass_alone: bool = False,
    ) -> Events:
        """The events of some files, with this source's columns and cut.

        The `primary` files are the source's own. Only they must have its label, and only they are read with its key,
        unit, weight and event columns. Others, such as a signal file, may have their own `key`. With `mass_alone`, no
        features are taken by default.
        """
        key = key_in(paths, key)
        load = partial(
            load_events,
            paths if primary else locate(paths),
            mass=self.mass,
            features=self.features,
            delta_r=self.delta_r,
            label=self.label,
            data=None if primary or not self.path else (self.path, self.key),
            categories=self.categories,
            optional_label=not primary,
            signal=[value for text in self.signal or [] for value in split_list(text)],
            cut=self.cut,
            unit=self.unit if primary else None,
            weight=self.weight if primary else None,
            event=self.event if primary else None,
            mass_alone=mass_alone,
            encoding=self.encoding,
            decimal=self.decimal,
            drop_nonfinite=self.drop_nonfinite,
        )
        try:
            events = load(key=self.key if primary else key)
        except SigmaError as error:
            if primary or key or not self.key:
                raise
            try:  # a file with several tables may have the data's
                events = load(key=self.key)
            except SigmaError:
                raise error from None
        if (
            not primary
            and self.categories is None
            and self.path
            and np.abs(events.features).max(initial=0) > LARGEST_EXACT_FLOAT32
        ):
            known = self.read(self.path, primary=True)._origin.get("categories", {})
            return replace(self, categories=known).read(paths, key=key)
        if primary and self.signal and (events.label is None or not events.label.any()):
            raise SigmaError(f"No event has the label {self.signal}. `sigma-lightning inspect FILE` lists the values.")
        return events
