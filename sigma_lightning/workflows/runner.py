"""Running jobs side by side: on this machine's GPUs and cores, or on a Dask cluster."""

import ctypes
import gc
import os
import platform
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pickle import PicklingError
from types import ModuleType
from typing import Any

import torch
from joblib import Parallel, delayed
from joblib.externals.loky import ProcessPoolExecutor

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.machine import cores
from sigma_lightning.parts import remember
from sigma_lightning.progress import say, say_once
from sigma_lightning.workflows.jobs import RESULT, Job, Outcome, execute, source_digest
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.template_requests import SharedDataset, close_runs

_CONNECT_SECONDS, _APPEAR_SECONDS = 10, 60
_MALLOC_LIMITS = {-1: 2**26, -3: 2**25}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, as far as glibc raises them itself
_DIED = "A worker process died, perhaps out of memory. Run the command again, with fewer --workers."
_CERTIFICATES = "Set distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration."


def gpus(accelerator: Accelerator) -> list[str]:
    wanted = accelerator != "cpu" and torch.cuda.is_available()
    return [f"cuda:{index}" for index in range(torch.cuda.device_count() if wanted else 0)]


@cache
def _end_with(parent: int) -> None:
    """A local worker must not go on writing after its command has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _local_task(job: Job, classes: Sequence[type], parent: int, device: str, **options: Any) -> Outcome:
    if parent != os.getpid():
        _end_with(parent)
        remember(classes)
    return execute(job, device, **options)


def _on_gpus(jobs: list[Job], classes: Sequence[type], devices: list[str]) -> Iterator[Outcome]:
    """One process for each GPU takes its turn of the jobs, so that no other process opens that GPU."""
    if len(devices) == 1:
        yield from (_local_task(job, classes, os.getpid(), devices[0], ahead=True) for job in jobs)
        return
    with ExitStack() as stack:
        futures = {}
        for turn, device in enumerate(devices):
            pool = ProcessPoolExecutor(max_workers=1)
            stack.callback(pool.shutdown, kill_workers=True)
            for job in jobs[turn :: len(devices)]:
                futures[pool.submit(_local_task, job, classes, os.getpid(), device, ahead=True)] = job
        for future in as_completed(futures):
            has_died = isinstance(future.exception(), BrokenExecutor)
            yield Outcome(futures[future].name, _DIED) if has_died else future.result()


def _on_cores(
    jobs: list[Job], classes: Sequence[type], workers: int, shared: SharedDataset | None
) -> Iterator[Outcome]:
    start = {"initializer": gc.set_threshold, "initargs": gc.get_threshold()}  # as here, for the sake of the imports
    pool = Parallel(min(workers, len(jobs)), return_as="generator_unordered", batch_size=1, **start)
    try:
        with warnings.catch_warnings():
            # Between two jobs, joblib replaces a worker that has grown by 300 MB, as it does on many events.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
            yield from pool(delayed(_local_task)(job, classes, os.getpid(), "cpu", shared=shared) for job in jobs)
    except BrokenExecutor:
        yield from (Outcome(job.name, _DIED) for job in jobs if not job.done)
    except PicklingError:  # as when the temporary folder has no room for the events; each worker then reads its own
        if shared is None:
            raise
        yield from _on_cores(jobs, classes, workers, None)


def _locally(
    jobs: list[Job], classes: Sequence[type], resources: Resources, shared: SharedDataset | None
) -> Iterator[Outcome]:
    """The GPUs, if there are any, fit and sample. Then the cores do the rest."""
    left = {job.name: job for job in jobs}
    first = [job for job in jobs if job.on_device or job.templates]
    if devices := gpus(resources.accelerator)[: resources.workers][: len(first)]:
        for outcome in _on_gpus(first, classes, devices):
            if outcome.failure or left[outcome.name].on_device:
                del left[outcome.name]
                yield outcome
    if left:
        yield from _on_cores(list(left.values()), classes, resources.workers or cores(), shared)


@cache
def _keep_freed_memory() -> None:
    """Dask has glibc return all freed memory at once. Fetching it again for each array doubles the trees' time."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        for option, size in _MALLOC_LIMITS.items():
            ctypes.CDLL(None).mallopt(option, size)


def _cluster_task(job: Job, classes: Sequence[type], accelerator: Accelerator) -> Outcome:
    if job.source != source_digest():
        return Outcome(
            job.name, "Its worker has another version of sigma-lightning. Restart the workers with this one."
        )
    _keep_freed_memory()
    remember(classes)
    return execute(job, next(iter(gpus(accelerator)), "cpu"))


def _connect(distributed: ModuleType, scheduler: str) -> Any:
    """Dask's settings are checked first: a client that fails on them holds up the process's exit."""
    try:
        security = distributed.Security()
        has_certificates = security.get_connection_args("client")["ssl_context"] is not None
    except (OSError, ValueError, TypeError) as error:
        raise SigmaError(f"Dask's TLS certificates cannot be loaded ({error}). {_CERTIFICATES}") from error
    is_encrypted = scheduler.startswith(("tls://", "wss://"))
    if is_encrypted and not has_certificates:
        raise SigmaError(f"The scheduler {scheduler} needs TLS certificates, and Dask has none. {_CERTIFICATES}")
    if security.require_encryption and "://" in scheduler and not is_encrypted:
        raise SigmaError(f"Dask's configuration requires encryption, and {scheduler} has none. Give a tls:// address.")
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError) as error:
        doubt = ", or it refuses these certificates" * is_encrypted
        raise SigmaError(
            f"No Dask scheduler answers at {scheduler}{doubt}. Start one, or leave out --scheduler."
        ) from error


def _on_cluster(
    jobs: list[Job], classes: Sequence[type], scheduler: str, accelerator: Accelerator
) -> Iterator[Outcome]:
    distributed = require("distributed", "dask", "Running on a cluster")
    with _connect(distributed, scheduler) as client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {scheduler} ...")
        futures = {client.submit(_cluster_task, job, classes, accelerator, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures[future]
            try:
                outcome = future.result()
            except Exception as error:  # the job killed several workers, or the scheduler is gone
                outcome = Outcome(job.name, f"The cluster lost the job ({type(error).__name__}: {error}).")
            if outcome.failure is None and not _appears(job):
                failure = f"Its result is not in {job.folder}. Workers need the same file system as this command."
                outcome = replace(outcome, failure=failure)
            yield outcome


def _appears(job: Job) -> bool:
    """A network file system may show a worker's file only after a while."""
    deadline = time.monotonic() + _APPEAR_SECONDS
    while not job.done and time.monotonic() < deadline:
        time.sleep(1)
    return job.done


def run_jobs(
    jobs: list[Job], resources: Resources, classes: Sequence[type] = (), shared: SharedDataset | None = None
) -> dict[str, str]:
    """Run what is not finished, each job after those it needs, and return the error of each that failed.

    `classes` are a user's own that the jobs use, and that a worker could not import. With a `shared`, local jobs do
    not read that run's events again.
    """
    waiting = [job for job in jobs if not job.done]
    total = len(waiting)
    say(f"{len(jobs)} jobs: {len(jobs) - total} finished earlier, {total} to run.")
    earlier = {path.parent.name.rpartition("@")[0] for path in jobs[0].root.glob(f"jobs/*/{RESULT}")}
    if changed := [job.name for job in waiting if job.name in earlier and not (job.folder / RESULT).exists()]:
        say(f"The settings, inputs or code of {len(changed)} finished job(s), such as {changed[0]}, have changed.")
    failures: dict[str, str] = {}
    ended = 0
    while ready := [job for job in waiting if all(need.done for need in job.needs)]:
        if resources.scheduler:
            outcomes = _on_cluster(ready, classes, resources.scheduler, resources.accelerator)
        else:
            outcomes = _locally(ready, classes, resources, shared)
        for outcome in outcomes:
            ended += 1
            for notice in outcome.notices:
                say_once(notice)
            say(f"[{ended}/{total}] {outcome.name}" + (f" FAILED: {outcome.failure}" if outcome.failure else ""))
            if outcome.failure:
                failures[outcome.name] = outcome.failure
        started = {job.name for job in ready}
        waiting = [job for job in waiting if job.name not in started]
    close_runs()
    return failures | {job.name: "A job that it needs has failed." for job in waiting}


def raise_failures(failures: dict[str, str], outcome: str) -> None:
    if failures:
        name, reason = next(iter(failures.items()))
        raise SigmaError(
            f"{len(failures)} job(s) failed. {name}: {reason}\n{outcome} Run the command again to retry just those."
        )
