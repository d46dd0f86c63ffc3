"""What running jobs on a Dask cluster takes: the connection, a worker's task, and the wait for its files."""

import ctypes
import os
import platform
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any

from sigma_lightning.errors import SigmaError, require
from sigma_lightning.progress import say
from sigma_lightning.workflows.jobs import Job, Outcome, execute, source_digest
from sigma_lightning.workflows.resources import Accelerator, gpus

_CONNECT_SECONDS, _APPEAR_SECONDS = 10, 60
_MALLOC_LIMITS = {-1: 2**26, -3: 2**25}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, as far as glibc raises them itself
_CERTIFICATES = "Set distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration."


@contextmanager
def cluster_executor(scheduler: str) -> Iterator[Executor]:
    """The workers of the scheduler at this address."""
    distributed = require("distributed", "dask", "Running on a cluster")
    security = _checked_security(distributed, scheduler)
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError) as error:
        doubt = ", or it refuses these certificates" if _is_encrypted(scheduler) else ""
        raise SigmaError(
            f"No Dask scheduler answers at {scheduler}{doubt}. Start one, or leave out --scheduler."
        ) from error
    with client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {scheduler} ...")
        yield client.get_executor(pure=False)


def _is_encrypted(scheduler: str) -> bool:
    return scheduler.startswith(("tls://", "wss://"))


def _checked_security(distributed: ModuleType, scheduler: str) -> Any:
    """Dask's TLS settings. They are checked before connecting, as a client that fails on them delays the exit."""
    try:
        security = distributed.Security()
        has_certificates = security.get_connection_args("client")["ssl_context"] is not None
    except (OSError, ValueError, TypeError) as error:
        raise SigmaError(f"Dask's TLS certificates cannot be loaded ({error}). {_CERTIFICATES}") from error
    if _is_encrypted(scheduler) and not has_certificates:
        raise SigmaError(f"The scheduler {scheduler} needs TLS certificates, and Dask has none. {_CERTIFICATES}")
    if security.require_encryption and "://" in scheduler and not _is_encrypted(scheduler):
        raise SigmaError(f"Dask's configuration requires encryption, and {scheduler} has none. Give a tls:// address.")
    return security


def execute_on_worker(job: Job, classes: Sequence[type], accelerator: Accelerator) -> Outcome:
    """Run a job in a Dask worker, on its first GPU if it has one."""
    if job.source != source_digest():
        return Outcome("Its worker has another version of sigma-lightning. Restart the workers with this one.")
    _keep_freed_memory()
    return execute(job, next(iter(gpus(accelerator)), "cpu"), classes)


@cache
def _keep_freed_memory() -> None:
    """Dask has glibc return all freed memory at once. Fetching it again for each array doubles the trees' time."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        for option, size in _MALLOC_LIMITS.items():
            ctypes.CDLL(None).mallopt(option, size)


def with_visible_result(job: Job, outcome: Outcome) -> Outcome:
    """The outcome, once the command can read the job's result. A network file system may take a while to show it."""
    deadline = time.monotonic() + _APPEAR_SECONDS
    while outcome.failure is None and not job.done:
        if time.monotonic() > deadline:
            failure = f"Its result is not in {job.folder}. Workers need the same file system as this command."
            return replace(outcome, failure=failure)
        time.sleep(1)
    return outcome
