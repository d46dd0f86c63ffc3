"""What jobs ask of a fitted run, its templates and its events, in a form that can be sent to any worker.

PyTorch is imported only to sample, since the jobs of a spectrum alone, and those that a GPU
samples for, need none.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sigma_lightning.data.dataset import Dataset
from sigma_lightning.data.window import Window
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.template import Template

if TYPE_CHECKING:
    from sigma_lightning.templates.interpolator import Interpolator
    from sigma_lightning.training.run import Run

_OPEN_RUNS = 2  # an injection's probe needs the run and its refit


@dataclass(frozen=True)
class RunAddress:
    """Where a run and its data files are. A worker opens it once for all its jobs, so it need not exist before."""

    path: Path
    data: tuple[str, ...]

    @classmethod
    def of(cls, run: "Run") -> "RunAddress":
        return cls(run.path, tuple(run.source.path))

    def open(self) -> "Run":
        from sigma_lightning.training.run import Run

        return _run(self, Run(self.path).identity)


@lru_cache(_OPEN_RUNS)
def _run(address: RunAddress, identity: str) -> "Run":
    from sigma_lightning.training.run import Run

    return Run(address.path, list(address.data))


@lru_cache(_OPEN_RUNS)
def _interpolator(run: "Run", device: str) -> "Interpolator":
    from sigma_lightning.templates.interpolator import Interpolator

    return Interpolator(run, device=device)


def latent_map(run: "Run", window: Window, method: Method) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """From features and masses to the latent space. One smooth map serves the window and its sidebands."""
    return partial(_interpolator(run, "cpu").encode, window=window, method=method)


@dataclass(frozen=True)
class SharedDataset:
    """A run's events, of which all jobs on this machine share one copy. `load` gives that copy."""

    address: RunAddress
    load: Callable[[], Dataset]

    @classmethod
    def of(cls, run: "Run") -> "SharedDataset":
        return cls(RunAddress.of(run), lambda: run.dataset)

    @contextmanager
    def in_its_run(self) -> Iterator[None]:
        """Give the events to this process's run for the length of a job. A worker outlives the shared copy."""
        run = self.address.open()
        run.dataset = self.load()
        try:
            yield
        finally:
            del run.dataset


def close_runs() -> None:
    """Free the runs that jobs have opened in this process."""
    _run.cache_clear()
    _interpolator.cache_clear()


@dataclass(frozen=True)
class TemplateRequest:
    """A template that a job needs, as the arguments from which a worker samples it on its own device.

    With `ends`, the window may lie at an end of the spectrum and have one sideband. With `most_per_event`, the
    template is smaller than `n_samples` if the window has few events.
    """

    address: RunAddress
    window: Window
    method: Method
    seed: int
    n_samples: int | None = None
    ends: bool = False
    most_per_event: int | None = None

    def prepared(self, device: str) -> "Interpolator":
        """The run's interpolator, with all that its windows share."""
        interpolator = _interpolator(self.address.open(), device)
        interpolator._shortcut  # noqa: B018
        return interpolator

    def sample(self, device: str) -> Template:
        """The template. Its provenance has the `seconds` that sampling took."""
        run, interpolator, start = self.address.open(), self.prepared(device), time.perf_counter()
        size = self.n_samples
        if size and self.most_per_event:
            size = min(size, self.most_per_event * int(self.window.contains(run.dataset.events.mass).sum()))
        plan = interpolator._plan(self.window, self.method, size, self.seed, self.ends)
        template = interpolator._template(plan)
        return replace(template, provenance={**template.provenance, "seconds": time.perf_counter() - start})
