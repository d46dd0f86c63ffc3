"""The LightningDataModule."""

import os
from functools import cached_property
from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor

from sigma_lightning.data.batches import Batch, Share, TrainingBatches
from sigma_lightning.data.dataset import Source, as_list, check_trainable, load_dataset, split
from sigma_lightning.data.window import Window, select
from sigma_lightning.errors import SigmaError

MIN_EVENTS = 200
VALIDATION_BATCH = 2048


class EventData(lightning.LightningDataModule):
    """Events for training the flow. Truth labels are used for injection and go no further.

    Args:
        path: A data file, a list of them, or `lhco` to download the LHC Olympics R&D features.
        mass: The resonant column, or a list of them. LHCO files need none.
        features: The other columns. LHCO files need none.
        delta_r: Include ΔR among the default LHCO features.
        label: The column that holds 1 for signal and 0 for background, if it is not called `label`.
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
        batch_size: Events in a step on each device. By default 256 to 1024, by the size of the data.
        epoch_batches: End an epoch after this many steps; the next goes on with the rest of the pass.
    """

    def __init__(
        self,
        path: str | list[str] | None = None,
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
    ) -> None:
        super().__init__()
        if not (paths := as_list(path)):
            raise SigmaError("No data were given. Pass --data.path FILE, or --data.path lhco for the LHCO R&D set.")
        if not 0 < validation_fraction <= 0.5:
            raise SigmaError(f"--data.validation_fraction is {validation_fraction}. Choose a value in (0, 0.5].")
        if any(size is not None and size < 2 for size in (batch_size, validation_events, epoch_batches)):
            raise SigmaError("--data.batch_size, --data.validation_events and --data.epoch_batches must be 2 or more.")
        seed = int(os.environ.get("PL_GLOBAL_SEED", 0)) if seed is None else seed
        if not 0 <= seed < 2**32:
            raise SigmaError(f"--data.seed is {seed}. Choose a seed from 0 to {2**32 - 1}.")
        self.source = Source(
            paths,
            as_list(mass),
            as_list(features),
            delta_r,
            label,
            key,
            encoding,
            decimal,
            drop_nonfinite,
            n_signal,
            added,
            seed,
        ).located()
        self.exclude = None if exclude is None else Window(*exclude)
        self.validation_fraction, self.validation_events = validation_fraction, validation_events
        self.batch_size, self.epoch_batches = batch_size, epoch_batches

    @cached_property
    def splits(self) -> dict[str, tuple[Tensor, Tensor]]:
        """Features and masses in physical units, under `train` and `validation`."""
        events = load_dataset(self.source).events
        if self.exclude is not None:
            events = events[~select(self.exclude, events.mass, events.unit)]
        if len(events) < MIN_EVENTS:
            raise SigmaError(f"There are {len(events)} events to train on. A flow needs at least {MIN_EVENTS}.")
        check_trainable(events)
        self.names = {"mass": list(events.mass_names), "features": list(events.feature_names), "unit": events.unit}
        train, validation = split(len(events), self.validation_fraction, self.source.seed)
        return {
            name: (torch.from_numpy(events.features[rows]), torch.from_numpy(events.mass[rows].astype(np.float32)))
            for name, rows in (("train", train), ("validation", validation[: self.validation_events]))
        }

    def device_batch_size(self) -> int:
        events = len(self.splits["train"][0])
        return self.batch_size or (256 if events < 20_000 else 512 if events < 200_000 else 1024)

    def _encoded(self, name: str) -> Batch:
        """A split in the model's coordinates, on its device. This is done once, not in every step."""
        assert self.trainer is not None
        model: Any = self.trainer.lightning_module
        with torch.no_grad():
            return model.preprocessing(*self.splits[name])

    def train_dataloader(self) -> TrainingBatches:
        trainer = self.trainer
        assert trainer is not None
        return TrainingBatches(
            self._encoded("train")[:2],
            self.device_batch_size(),
            self.epoch_batches,
            self.source.seed,
            lambda: trainer.current_epoch,
            trainer.global_rank,
            trainer.world_size,
        )

    def val_dataloader(self) -> Share:
        assert self.trainer is not None
        tensors = self._encoded("validation")
        batches = list(zip(*(tensor.split(VALIDATION_BATCH) for tensor in tensors), strict=True))
        return Share(batches, tuple(t[:0] for t in tensors), self.trainer.global_rank, self.trainer.world_size)
