"""The LightningDataModule."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor

from sigma_lightning.data.batches import Batch, RankBatches, TrainingBatches
from sigma_lightning.data.checks import check_trainable
from sigma_lightning.data.dataset import Dataset, fingerprint, load_dataset, with_added
from sigma_lightning.data.events import Events, summary
from sigma_lightning.data.locations import as_name, as_names
from sigma_lightning.data.source import Source, as_list
from sigma_lightning.data.splits import Splits
from sigma_lightning.data.window import Window, select
from sigma_lightning.dijets.layout import PER_TEV
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest
from sigma_lightning.parts import Part, accepts, additions, describe, parameters, plain
from sigma_lightning.thresholds import THRESHOLDS

VALIDATION_BATCH, _GPU_VALIDATION_BATCH = 2048, 32_768
# Not fixed by a fit: files may move, and the whole batch is kept in the checkpoint.
UNFIXED = ("path", "added", "split_batches")


def default_batch(events: int) -> int:
    return max(size for least, size in THRESHOLDS.training.batches if events >= least)


class EventData(Part, lightning.LightningDataModule):
    """Events for training the flow. Truth labels are used for injection and go no further.

    For what a formula cannot say, or for another file format, derive from this class and override `read`.

    Example:
        >>> data = sl.EventData("events.h5", features=["mJ1", "delta_m"], n_signal=100)
        >>> data.names
        {'mass': ['mJJ'], 'features': ['mJ1', 'delta_m'], 'unit': 'TeV'}

    Args:
        path: Data files, patterns, folders or URLs, or `lhco` to download the LHC Olympics R&D features. In Python
            also a DataFrame, an Arrow table or a dictionary of arrays.
        mass: The resonant column or formula, or a list of them. `M = FORMULA` names one. LHCO files need none.
        features: The other columns or formulas. LHCO files need none, and offer more as `extended`.
        delta_r: Include ΔR among the default LHCO features.
        label: The column that holds 1 for signal and 0 for background, if it is not called `label`; or `none`.
        key: The table or tree to read, where a file has several.
        encoding: The text encoding of a CSV file, where it is ambiguous.
        decimal: The decimal mark of a CSV file, where it is ambiguous.
        drop_nonfinite: Drop rows with NaN or infinite values instead of stopping.
        n_signal: Keep the labelled background and inject this many labelled signal events.
        added: A file of further events to add, with the run's mass and feature names, as `inject` writes it.
        seed: Seed of the injection, the split and the batch order. By default, that of --seed_everything.
        exclude: A window, [LOW, HIGH], that neither training nor preprocessing sees.
        validation_fraction: Share of the events kept out of training.
        validation_events: At most this many of them enter the validation NLL.
        batch_size: Events in a step on each device. By default all devices share 256 to 4096, by the size of the data.
        epoch_batches: End an epoch after this many steps; the next goes on with the rest of the pass.
        split_batches: Let all devices share `batch_size`, so that their number does not change the fit.
        cut: A condition that events must meet, as in `Q1 * Q2 < 0 and pt1 > 20`.
        signal: The label's value or values that mean signal, if that is not 1.
        unit: MeV, GeV or TeV: that of the momenta in an LHCO file. By default their size decides.
        weight: The column or formula with each event's weight, which may be negative.
        event: The columns that identify a collision, such as run and event number. By default, rows are of one
            collision if they are copies or share all their features.
    """

    def __init__(
        self,
        path: str | list[str] | Path | Sequence[Path] | None = None,
        mass: str | list[str] | None = None,
        features: str | list[str] | None = None,
        delta_r: bool = True,
        label: str | None = None,
        key: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        drop_nonfinite: bool = False,
        n_signal: int | None = None,
        added: str | None = None,
        seed: int | None = None,
        exclude: list[float] | None = None,
        validation_fraction: float = 0.15,
        validation_events: int | None = 4096,
        batch_size: int | None = None,
        epoch_batches: int | None = 100,
        split_batches: bool = False,
        cut: str | None = None,
        signal: str | list[str] | None = None,
        unit: str | None = None,
        weight: str | None = None,
        event: str | list[str] | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in parameters(EventData) and name != "self"}
        super().__init__()
        if path is not None:
            given["path"] = as_name(path) if isinstance(path, str | Path) else as_names(path)
        args, kwargs = self._made_with  # a subclass is stored with these, so a table in memory goes by its file
        self._made_with = (
            tuple(given["path"] if x is path else x for x in args),
            {name: given["path"] if x is path and name == "path" else x for name, x in kwargs.items()},
        )
        self._arguments = given = {name: plain(value, f"data.{name}") for name, value in given.items()}
        if not (paths := as_list(given["path"])):
            raise SigmaError("No data were given. Pass --data.path FILE, or --data.path lhco for the LHCO R&D set.")
        if not 0 < validation_fraction <= 0.5:
            raise SigmaError(f"--data.validation_fraction is {validation_fraction}. Choose a value in (0, 0.5].")
        if any(size is not None and size < 2 for size in (batch_size, validation_events, epoch_batches)):
            raise SigmaError("--data.batch_size, --data.validation_events and --data.epoch_batches must be 2 or more.")
        seed = int(os.environ.get("PL_GLOBAL_SEED", 0) if seed is None else seed)
        if not 0 <= seed < 2**32:
            raise SigmaError(f"--data.seed is {seed}. Choose a seed from 0 to {2**32 - 1}.")
        if unit not in (None, *PER_TEV):
            raise SigmaError(f"--data.unit is one of {', '.join(PER_TEV)}.")
        signals = [] if signal is None else given["signal"] if isinstance(given["signal"], list) else [signal]
        self.source = Source(
            paths,
            as_list(given["mass"]),
            as_list(given["features"]),
            delta_r,
            label,
            key,
            encoding,
            decimal,
            drop_nonfinite,
            given["n_signal"],
            added,
            seed,
            (cut or "").strip() or None,
            [str(value) for value in signals] or None,
            unit,
            None if weight is None else str(weight).strip() or None,
            as_list(given["event"]),
        ).located()
        self._arguments["key"] = self.source.key
        self.exclude = None if exclude is None else Window(*exclude)
        self.validation_fraction, self.validation_events = validation_fraction, validation_events
        self.batch_size, self.epoch_batches, self.split_batches = batch_size, epoch_batches, split_batches
        self._planned_batch: int | None = None
        self._known: Dataset | None = None  # the dataset without the `added` events, if it has been read

    def read(self, paths: list[str]) -> Events:
        """The events in these files: the data, or a signal file that `inject` adds.

        A search calls it again, so it must give the same events every time.

        Example:
            >>> class Heavy(sl.EventData):
            ...     def __init__(self, path, least: float = 3.0, **options):
            ...         super().__init__(path, **options)
            ...         self.least = least
            ...
            ...     def read(self, paths):
            ...         events = super().read(paths)
            ...         return events[events.mass[:, 0] > self.least]
            >>> bool(Heavy("events.h5").read(["events.h5"]).mass.min() > 3)
            True
        """
        return self.source.read(paths, primary=paths == self.source.path)

    def dataset(self) -> Dataset:
        """All that a search sees: the events of `read`, with any injection."""
        if self._known is not None:
            return with_added(self._known, self.source)
        events = self.read(self.source.path)
        if not isinstance(events, Events):
            raise SigmaError(f"`read` returned a {type(events).__name__}. Return Events, as from Events.from_columns.")
        if self.source.weight and events.weight is None:
            raise SigmaError("`read` has dropped the weights of --data.weight. Pass them on as the events' `weight`.")
        return load_dataset(self.source, events)

    @cached_property
    def _loaded(self) -> Splits:
        """The events, read once and split. Only their tensors are kept."""
        events = self.dataset().events
        seen = summary(events)
        if self.exclude is not None:
            events = events[~select(self.exclude, events.mass, events.unit)]
        if len(events) < (least := THRESHOLDS.event_selection.least_events):
            raise SigmaError(f"There are {len(events)} events to train on. A flow needs at least {least}.")
        check_trainable(events)
        return Splits.of(events, self.validation_fraction, self.validation_events, self.source.seed, seen)

    @property
    def splits(self) -> dict[str, tuple[Tensor, Tensor]]:
        """Features and masses in physical units, under `train` and `validation`."""
        return self._loaded.events

    @property
    def names(self) -> dict[str, Any]:
        """The names under `mass` and `features`, and the `unit` of the mass."""
        return self._loaded.names

    @property
    def summary(self) -> dict[str, Any]:
        return self._loaded.summary

    def unweighted(self, name: str) -> tuple[Tensor, Tensor]:
        """The features and masses of a split, resampled so that equal events are distributed like the weighted ones."""
        return self._loaded.unweighted(name, self.source.seed)

    def set_added(self, path: str, known: Dataset | None = None) -> None:
        """Take this file as the `added` one. The other files are not read again if their dataset is `known`."""
        self.source, self._known = replace(self.source, added=path), known

    def thin(self, kept: np.ndarray) -> None:
        """Train only on the events in this mask."""
        self._loaded.thin(kept)

    # What a run records

    def config(self) -> dict[str, Any]:
        """The `data` section of a config file."""
        files = {"path": self.source.path, "added": self.source.added}
        files |= {"key": self.source.key} if self.source.key else {}
        if type(self) is EventData:
            return {**self._arguments, **files}
        described = describe(self)
        described["init_args"].update({name: value for name, value in files.items() if accepts(type(self), name)})
        return described

    def settings(self) -> dict[str, Any]:
        """The arguments that decide the events and their batches, which a resumed fit may not change."""
        fixed = {name: value for name, value in self._arguments.items() if name not in UNFIXED}
        return {**fixed, "seed": self.source.seed, "subclass": self._subclass}

    @property
    def _subclass(self) -> dict[str, Any] | None:
        """The name and the further arguments of a user's subclass, or None.

        An argument that it does not pass on as it is, such as a `cut` of its own, counts as a further one.
        """
        if (added := additions(self, EventData)) is not None:
            given, passed_on = describe(self)["init_args"], self._arguments
            own = [name for name in given if name in passed_on and given[name] != passed_on[name]]
            added["init_args"].update({name: given[name] for name in own if name not in UNFIXED})
        return added

    @cached_property
    def fingerprints(self) -> list[str]:
        return [fingerprint(path) for path in self.source.files]

    @property
    def contents(self) -> dict[str, Any]:
        """What the files have contributed to the events: their checksums, and the categories found in them."""
        return {"sha256": self.fingerprints, "categories": self.summary.get("categories", {})}

    @property
    def identity(self) -> str:
        """A digest that changes whenever the events do, but not when their files move."""
        stored = self.source.stored().items()
        options = {name: value for name, value in stored if value is not None and name not in UNFIXED}
        return digest([options, self.contents, self._subclass])

    # Batches

    @property
    def training_events(self) -> int:
        return len(self.splits["train"][0])

    def device_batch(self) -> int:
        """Events in a step of a one-device fit."""
        return self.batch_size or default_batch(self.training_events)

    def whole_batch(self, ranks: int) -> int:
        """Events in a step on all ranks together. A resumed fit keeps the number that it started with."""
        shared = self.batch_size is None or self.split_batches
        return min(self.training_events, self._planned_batch or self.device_batch() * (1 if shared else ranks))

    def state_dict(self) -> dict[str, Any]:
        return {"whole_batch": self.whole_batch(self.trainer.world_size if self.trainer else 1)}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._planned_batch = state_dict["whole_batch"]

    def _encoded(self, name: str) -> Batch:
        """A split in the model's coordinates, on its device. This is done once, not in every step."""
        if self.trainer is None:
            raise SigmaError("Batches are in a model's coordinates, so they need a Trainer. Pass this as `datamodule`.")
        model: Any = self.trainer.lightning_module
        with torch.no_grad():
            return model.preprocessing(*self.splits[name])

    def train_dataloader(self) -> TrainingBatches:
        tensors, trainer = self._encoded("train")[:2], self.trainer
        assert trainer is not None

        def position() -> tuple[int, int]:
            epoch = 0 if trainer.overfit_batches else trainer.current_epoch  # type: ignore[attr-defined]
            return epoch, trainer.fit_loop.epoch_loop.batch_idx + 1

        size, rank, ranks = self.whole_batch(trainer.world_size), trainer.global_rank, trainer.world_size
        chances = self._loaded.chances.get("train")
        return TrainingBatches(tensors, size, self.epoch_batches, self.source.seed, position, rank, ranks, chances)

    def val_dataloader(self) -> RankBatches:
        tensors = self._encoded("validation")
        if (weights := self._loaded.validation_weights) is not None:
            tensors = *tensors, torch.from_numpy(weights / weights.mean()).to(tensors[0])
        assert self.trainer is not None
        size = VALIDATION_BATCH if tensors[0].device.type == "cpu" else _GPU_VALIDATION_BATCH
        batches = list(zip(*(tensor.split(size) for tensor in tensors), strict=True))
        return RankBatches(batches, tuple(t[:0] for t in tensors), self.trainer.global_rank, self.trainer.world_size)
