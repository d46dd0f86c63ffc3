"""Independent jobs, run here or on a Dask cluster, that keep their results on disk."""

import os
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import torch
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.files import digest, read_json, write_json
from sigma_lightning.progress import say, silence

RESULT = "result.json"
# Raise this with any change that alters what a job computes, so that old and new numbers are never mixed.
RESULTS_VERSION = 1
_CONNECT_SECONDS = 10
_one_at_a_time = threading.RLock()  # a fit uses the process's random generator


@dataclass(frozen=True)
class Job:
    """`function(folder, **arguments)` returns plain values. `settings` is everything that they depend on.

    The folder's name carries a digest of the settings. A job with changed settings therefore runs again, and
    overwrites nothing.
    """

    root: Path
    name: str
    function: Callable[..., dict[str, Any]]
    settings: Any
    arguments: dict[str, Any]
    needs: list["Job"] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        key = digest([RESULTS_VERSION, self.settings, [job.folder.name for job in self.needs]])
        return self.root.absolute() / "jobs" / f"{self.name}@{key[:10]}"

    @property
    def done(self) -> bool:
        return (self.folder / RESULT).is_file()

    def result(self) -> dict[str, Any]:
        return read_json(self.folder / RESULT, "Delete it, and the job runs again.")


@cache
def _end_with(parent: int) -> None:
    """A local worker must not go on writing after its command has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _execute(job: Job, parent: int | None = None) -> tuple[str, str | None]:
    """Run a job on one thread, so that its result is the same wherever it runs. Returns its name and any error."""
    if parent not in (None, os.getpid()):
        _end_with(parent)
    with _one_at_a_time, silence(), threadpool_limits(1):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            if not job.done:
                write_json(job.folder / RESULT, job.function(job.folder, **job.arguments))
        except SigmaError as error:
            return job.name, str(error)
        except Exception as error:  # one job's fault must not cost the others
            place = traceback.extract_tb(error.__traceback__)[-1]
            return job.name, f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        finally:
            torch.set_num_threads(threads)
    return job.name, None


def _locally(jobs: list[Job], workers: int) -> Iterator[tuple[str, str | None]]:
    pool = Parallel(min(workers, len(jobs)), return_as="generator_unordered", batch_size=1)
    try:
        yield from pool(delayed(_execute)(job, os.getpid()) for job in jobs)
    except BrokenExecutor:
        message = "A worker process died, perhaps out of memory. Run the command again, with fewer --workers."
        yield from ((job.name, message) for job in jobs if not job.done)


def _on_cluster(jobs: list[Job], scheduler: str) -> Iterator[tuple[str, str | None]]:
    distributed = require("distributed", "dask", "Running on a cluster")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SigmaError(f"No Dask scheduler answers at {scheduler}. Start one, or leave out --scheduler.") from error
    with client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {scheduler} ...")
        futures = {client.submit(_execute, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures[future]
            try:
                name, failure = future.result()
            except Exception as error:  # the job killed several workers, or the scheduler is gone
                name, failure = job.name, f"The cluster lost the job ({type(error).__name__}: {error})."
            if failure is None and not _appears(job):
                failure = f"Its result is not in {job.folder}. Workers need the same file system as this command."
            yield name, failure


def _appears(job: Job) -> bool:
    """A network file system may show a worker's file only after a while."""
    deadline = time.monotonic() + 60
    while not job.done and time.monotonic() < deadline:
        time.sleep(1)
    return job.done


def run_jobs(jobs: list[Job], workers: int | None, scheduler: str | None) -> dict[str, str]:
    """Run what is not finished, each job after those it needs, and return the error of each that failed."""
    if workers is not None and workers < 1:
        raise SigmaError(f"--workers is {workers}. Choose at least 1.")
    waiting = [job for job in jobs if not job.done]
    total = len(waiting)
    say(f"{len(jobs)} jobs: {len(jobs) - total} finished earlier, {total} to run.")
    earlier = {path.parent.name.rpartition("@")[0] for path in jobs[0].root.glob(f"jobs/*/{RESULT}")}
    if changed := [job.name for job in waiting if job.name in earlier]:
        say(f"The settings or inputs of {len(changed)} finished job(s), such as {changed[0]}, have changed.")
    failures: dict[str, str] = {}
    ended, default = 0, 1 if torch.cuda.is_available() else cpu_count()
    while ready := [job for job in waiting if all(need.done for need in job.needs)]:
        for name, failure in _on_cluster(ready, scheduler) if scheduler else _locally(ready, workers or default):
            ended += 1
            say(f"[{ended}/{total}] {name}" + (f" FAILED: {failure}" if failure else ""))
            if failure:
                failures[name] = failure
        waiting = [job for job in waiting if job.name not in {other.name for other in ready}]
    return failures | {job.name: "A job that it needs has failed." for job in waiting}


def raise_failures(failures: dict[str, str], outcome: str) -> None:
    if failures:
        name, reason = next(iter(failures.items()))
        raise SigmaError(
            f"{len(failures)} job(s) failed. {name}: {reason}\n{outcome} Run the command again to retry just those."
        )
