"""A piece of work that keeps its result on disk, and how one process runs it."""

import hashlib
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from sigma_lightning import native
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import digest, read_json, write_json
from sigma_lightning.parts import remember
from sigma_lightning.progress import silence
from sigma_lightning.templates.template import Template
from sigma_lightning.workflows.template_requests import SharedDataset, TemplateRequest

RESULT = "result.json"
_PACKAGE = Path(__file__).parents[1]
_one_at_a_time = threading.RLock()  # a fit uses the process's random generator


@cache
def source_digest() -> str:
    """A fingerprint of the package's Python and C source, the same wherever the package is installed."""
    files = (path for pattern in ("*.py", "*.c", "*.h") for path in _PACKAGE.rglob(f"[!.]{pattern}"))
    return digest(
        {path.relative_to(_PACKAGE).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    )


def read_result(folder: Path, read: Callable[[Any], Any]) -> Any:
    """What `read` makes of the result in a job's folder."""
    stored = read_json(folder / RESULT, remedy := "Delete it, and the job runs again.")
    try:
        return read(stored)
    except (LookupError, TypeError, ValueError) as error:
        raise SigmaError(f"{folder / RESULT} is damaged ({error!r}). {remedy}") from error


@dataclass(frozen=True)
class Outcome:
    """How a job ended: its error if it failed, and what its process has to tell the user.

    If only its templates were asked for, they are in `sampled`.
    """

    failure: str | None
    notices: tuple[str, ...] = ()
    sampled: dict[str, Template] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """A call of `function(folder, **arguments)`, whose result is kept in that folder as JSON.

    The folder's name carries a digest of the settings and of the package's source. After a change to either, the job
    runs again in a new folder, so old and new numbers never mix.

    Attributes:
        settings: Plain values that hold everything on which the result depends.
        needs: The jobs that must have finished first.
        templates: The templates that the job needs, which a GPU may sample ahead. The function gets a callable for
            each as a further argument, and so decides how long a template stays in memory.
        on_device: The function itself belongs on a GPU, and gets a `device`.
        sampled: Those of the templates that a GPU has sampled ahead. They travel with the job, and are never stored.
        source: The `source_digest` of the command's process. It travels with the job, so workers find its folder.
    """

    root: Path
    name: str
    function: Callable[..., dict[str, Any]]
    settings: Any
    arguments: dict[str, Any]
    needs: list["Job"] = field(default_factory=list)
    templates: dict[str, TemplateRequest] = field(default_factory=dict)
    on_device: bool = False
    sampled: dict[str, Template] = field(default_factory=dict, repr=False)
    source: str = field(default_factory=source_digest, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "root", self.root.absolute())  # a worker has a working folder of its own

    @property
    def folder(self) -> Path:
        key = digest([self.source, self.settings, [job.folder.name for job in self.needs]])
        return self.root / "jobs" / f"{self.name}@{key[:10]}"

    @property
    def done(self) -> bool:
        """Whether the job has a result. One that is unreadable or empty does not count, so the job runs again."""
        try:
            return bool(self.result())
        except SigmaError:
            return False

    def result(self, read: Callable[[Any], Any] = dict) -> Any:
        return read_result(self.folder, read)

    def _template(self, name: str, device: str) -> Template:
        return self.sampled[name] if name in self.sampled else self.templates[name].sample(device)

    def run(self, device: str) -> None:
        given: dict[str, Any] = {"device": device} if self.on_device else {}
        given.update({name: partial(self._template, name, device) for name in self.templates})
        write_json(self.folder / RESULT, self.function(self.folder, **self.arguments, **given) or {"done": True})


@contextmanager
def one_thread() -> Iterator[None]:
    """Work quietly on one thread. A job that needs PyTorch has imported it. Any other must not wait for that."""
    with ExitStack() as stack:
        stack.enter_context(silence())
        stack.enter_context(threadpool_limits(1))
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        yield


def execute(
    job: Job,
    device: str,
    classes: Sequence[type] = (),
    shared: SharedDataset | None = None,
    only_templates: bool = False,
) -> Outcome:
    """Run a job in this process. It gets one thread, so that its result is the same wherever it runs.

    Args:
        job: The job.
        device: Where it fits and samples.
        classes: A user's own classes that the job uses, and that this process could not import.
        shared: The events of the job's run, to save reading them.
        only_templates: Only sample the templates, and return them.
    """
    remember(classes)
    failure, sampled = None, {}
    with _one_at_a_time, one_thread():
        try:
            if not job.done:
                with shared.in_its_run() if shared else nullcontext():
                    if only_templates:
                        sampled = {name: request.sample(device) for name, request in job.templates.items()}
                    else:
                        job.run(device)
        except SigmaError as error:
            failure = str(error)
        except Exception as error:  # one job's fault must not cost the others
            place = traceback.extract_tb(error.__traceback__)[-1]
            failure = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
    return Outcome(failure, tuple(native.notices()), sampled)
