"""Any `LightningModule` as a `Classifier`."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch.utils.data import BatchSampler, DataLoader, RandomSampler, TensorDataset

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import class_path, find, parameters, rebuild, remember
from sigma_lightning.scoring.classifier import Arrays, Classifier, TrainingEvents

_CHUNK = 2**14  # events scored at once
_VALIDATED = 5  # a module with a `validation_step` gets one event in so many for it


@contextmanager
def _quiet() -> Iterator[None]:
    """Lightning greets each of a scan's many fits with the same remarks."""
    logging.disable(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        logging.disable(logging.NOTSET)


def _arguments(module: LightningModule) -> dict[str, Any]:
    named = [
        name
        for name, each in parameters(type(module)).items()
        if each.kind < each.VAR_POSITIONAL or each.kind == each.KEYWORD_ONLY
    ]
    if missing := [name for name in named[1:] if name not in module.hparams]:
        raise SigmaError(
            f"{type(module).__name__} does not tell its argument {missing[0]}, and each fit makes it anew. Call "
            "`save_hyperparameters()` in its `__init__`, or give the class and its `arguments`."
        )
    return dict(module.hparams)


class LightningClassifier(Classifier):
    """A `LightningModule`. A search wraps a bare module in this by itself. Each fit starts from new weights.

    `forward` takes (n, d) and returns logits: (n,), (n, 1), or (n, 2) with the data's second. A batch is `(z, y)`, with
    y = 1 for data. For two logits y is an integer, and otherwise a float of the logits' shape. Weighted data are
    resampled. A `validation_step` gets a fifth of the events, and `configure_callbacks` may stop on it.

    Example:
        >>> import lightning
        >>> class Linear(lightning.LightningModule):
        ...     def __init__(self, features):
        ...         super().__init__()
        ...         self.layer = nn.Linear(features, 1)
        ...
        ...     def forward(self, z):
        ...         return self.layer(z)
        ...
        ...     def training_step(self, batch):
        ...         return nn.functional.binary_cross_entropy_with_logits(self(batch[0]), batch[1])
        ...
        ...     def configure_optimizers(self):
        ...         return torch.optim.Adam(self.parameters())
        >>> classifier = sl.LightningClassifier(Linear, epochs=2)

    Args:
        module: Its class, its class path, or an object that has saved its hyperparameters.
        arguments: Those of the class, as plain values. One named `features` gets the number of features.
        epochs: The most passes over the events.
        batch_size: Events in a step.
        latent: Let it see the flow's latent space in place of the features.
    """

    def __init__(
        self,
        module: Any,
        arguments: Mapping[str, Any] | None = None,
        epochs: int = 10,
        batch_size: int = 1024,
        latent: bool = False,
    ) -> None:
        if isinstance(module, LightningModule):
            module, arguments = type(module), {**_arguments(module), **(arguments or {})}
        if isinstance(module, type):
            remember([module])
        self.adapted = find(class_path(module) if isinstance(module, type) else str(module), LightningModule)
        self.arguments, self.epochs, self.batch_size, self.latent = dict(arguments or {}), epochs, batch_size, latent
        if min(epochs, batch_size - 1) < 1:
            raise SigmaError("A LightningClassifier needs at least 1 epoch, and a batch_size of at least 2.")
        how = {"arguments": self.arguments, "epochs": epochs, "batch_size": batch_size, "latent": latent}
        self._made_with = (), {"module": class_path(self.adapted), **how}

    def _build(self, features: int) -> None:
        remember([self.adapted])  # a worker gets the class of a notebook with this object
        size = {"features": features} if "features" in parameters(self.adapted) else {}
        self.module = rebuild(
            {"class_path": class_path(self.adapted), "init_args": self.arguments | size}, LightningModule
        )

    def _batches(self, z: torch.Tensor, y: torch.Tensor) -> DataLoader[Any]:
        rows = BatchSampler(RandomSampler(range(len(y))), min(self.batch_size, len(y)), drop_last=True)
        return DataLoader(TensorDataset(z, y), sampler=rows, batch_size=None)

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        self._build(events.data.shape[1])
        z, y = map(torch.from_numpy, events.labelled(rng))
        with torch.no_grad():
            shape = self.module.eval()(z[:2]).shape[1:]
        y = y if shape == (2,) else y.float().reshape(-1, *[1] * len(shape))
        held = len(y) // _VALIDATED * (self.adapted.validation_step is not LightningModule.validation_step)
        with _quiet():
            trainer = Trainer(
                accelerator="cpu",
                devices=1,
                plugins=[LightningEnvironment()],  # a batch job's ranks are not this fit's
                max_epochs=self.epochs,
                num_sanity_val_steps=0,
                logger=False,
                enable_checkpointing=False,
                enable_progress_bar=False,
                enable_model_summary=False,
            )
            validation = self._batches(z[:held], y[:held]) if held else None
            trainer.fit(self.module.train(), self._batches(z[held:], y[held:]), validation)

    @torch.no_grad()
    def score(self, z: np.ndarray) -> np.ndarray:
        logits = torch.cat([self.module.eval()(part) for part in torch.from_numpy(z).split(_CHUNK)])
        return (logits[:, 1] - logits[:, 0] if logits.shape[1:] == (2,) else logits).numpy()

    def state(self) -> Arrays:
        return {f"module.{name}": each.numpy() for name, each in self.module.state_dict().items()}

    def restore(self, state: Arrays, features: int) -> None:
        self._build(features)
        self.module.load_state_dict({name.removeprefix("module."): torch.tensor(each) for name, each in state.items()})
