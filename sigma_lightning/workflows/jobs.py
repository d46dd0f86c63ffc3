"""A piece of work that keeps its result on disk, and how one process runs it."""

import threading
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest, read_json, write_json
from sigma_lightning.progress import silence
from sigma_lightning.templates.template import Template
from sigma_lightning.workflows.draws import Draw, Loan

RESULT = "result.json"
# Raise this with any change that alters what a job computes, so that old and new numbers are never mixed.
RESULTS_VERSION = 1
_one_at_a_time = threading.RLock()  # a fit uses the process's random generator


@dataclass(frozen=True)
class Job:
    """`function(folder, **arguments)` returns plain values. `settings` is everything that they depend on.

    The folder's name carries a digest of the settings. A job with changed settings therefore runs again, and
    overwrites nothing.

    Attributes:
        needs: The jobs that must have finished first.
        draws: Templates, which a GPU may sample ahead. The function gets a callable for each as a further argument,
            and so decides how long a template stays in memory.
        on_device: The function itself belongs on a GPU, and gets a `device`.
    """

    root: Path
    name: str
    function: Callable[..., dict[str, Any]]
    settings: Any
    arguments: dict[str, Any]
    needs: list["Job"] = field(default_factory=list)
    draws: dict[str, Draw] = field(default_factory=dict)
    on_device: bool = False

    @property
    def folder(self) -> Path:
        key = digest([RESULTS_VERSION, self.settings, [job.folder.name for job in self.needs]])
        return self.root.absolute() / "jobs" / f"{self.name}@{key[:10]}"

    @property
    def done(self) -> bool:
        return (self.folder / RESULT).is_file()

    def result(self) -> dict[str, Any]:
        return read_json(self.folder / RESULT, "Delete it, and the job runs again.")

    def _drawn(self, name: str) -> Path:
        return self.folder / f"{name}.h5"

    def sample_ahead(self, device: str) -> None:
        for name, draw in self.draws.items():
            if not self._drawn(name).exists():
                draw.sample(device).save(self._drawn(name))

    def _template(self, name: str, device: str) -> Template:
        return Template.load(self._drawn(name)) if self._drawn(name).exists() else self.draws[name].sample(device)

    def run(self, device: str) -> None:
        given: dict[str, Any] = {"device": device} if self.on_device else {}
        given.update({name: partial(self._template, name, device) for name in self.draws})
        write_json(self.folder / RESULT, self.function(self.folder, **self.arguments, **given))
        for name in self.draws:
            self._drawn(name).unlink(missing_ok=True)


def execute(job: Job, device: str, ahead: bool = False, loan: Loan | None = None) -> str | None:
    """Run a job, or with `ahead` only what needs the device, and return any error.

    It gets one thread, so that its result is the same wherever it runs.
    """
    with _one_at_a_time, silence(), threadpool_limits(1):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            if not job.done:
                with loan.taken() if loan else nullcontext():
                    (job.sample_ahead if ahead and not job.on_device else job.run)(device)
        except SigmaError as error:
            return str(error)
        except Exception as error:  # one job's fault must not cost the others
            place = traceback.extract_tb(error.__traceback__)[-1]
            return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        finally:
            torch.set_num_threads(threads)
    return None
