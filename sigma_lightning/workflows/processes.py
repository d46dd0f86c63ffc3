"""Worker processes on this machine, and the one copy of large arrays that they share.

A new worker imports this module before anything heavy, so it must not import PyTorch.
"""

import atexit
import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker

from sigma_lightning.forks import end_with, start_copy

T = TypeVar("T")

_IDLE_SECONDS = 300  # after which a worker ends
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ThisProcess(Executor):
    """An executor that makes each call at once. Where one worker is enough, that saves starting a process."""

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(function(*args, **kwargs))
        return future


def _start_worker(parent: int, gc_threshold: tuple[int, int, int]) -> None:
    end_with(parent)
    gc.set_threshold(*gc_threshold)  # the command raises it to speed up the imports
    atexit.register(gc.freeze)  # as in the command, which waits for its workers to end


def _new_pool(workers: int, import_path: tuple[str, ...] = ()) -> ProcessPoolExecutor:
    """A worker inherits the `import_path`, so a kept pool serves only while that stays the same."""
    start = {"initializer": _start_worker, "initargs": (os.getpid(), gc.get_threshold())}
    return ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env=_ONE_THREAD, **start)


# loky's own reusable executor is not used, since joblib would take it for its own in the user's program, and fail.
_kept_pool = lru_cache(maxsize=1)(_new_pool)


@contextmanager
def own_process() -> Iterator[Executor]:
    """One worker that ends with the block, and so lets go of its GPU."""
    pool = _new_pool(1)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """So many workers. They serve the next block too, as their imports take seconds. An interruption kills them."""
    try:
        _kept_pool(workers, tuple(sys.path)).submit(int).result()
    except RuntimeError:  # a worker has died or was killed since the last block
        _kept_pool.cache_clear()
    pool = _kept_pool(workers, tuple(sys.path))
    try:
        with warnings.catch_warnings():
            # Between two jobs, loky replaces a worker that has grown by 300 MB, as one does on many events.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
            yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise


def _or_end(call: Callable[[], T]) -> T:
    """A fit answers SIGTERM with `SystemExit`. The pool would catch that, and then wait for this worker for ever."""
    try:
        return call()
    except SystemExit:
        os._exit(1)


class _Copies(futures.ProcessPoolExecutor):
    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """Like loky's, it also sends the classes and functions that cannot be imported."""
        call = joblib.wrap_non_picklable_objects(partial(function, *args, **kwargs), keep_wrapper=False)
        return super().submit(_or_end, call)


def _start_copy(parent: int) -> None:
    start_copy(parent)
    os.environ.update(_ONE_THREAD)  # for the libraries that are not yet loaded


@contextmanager
def forked_pool(workers: int) -> Iterator[Executor]:
    """So many copies of this process. They start at once, and share whatever it has imported and read."""
    others = set(multiprocessing.active_children())
    with _Copies(workers, multiprocessing.get_context("fork"), _start_copy, (os.getpid(),)) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


@contextmanager
def memory_mapped(value: T) -> Iterator[Callable[[], T] | None]:
    """A function that gives `value` in any process, with its arrays mapped from one temporary file.

    It is None if the temporary folder has no room for that file.
    """
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(TemporaryDirectory(prefix="sigma-lightning-", ignore_cleanup_errors=True))
            resource_tracker.register(folder, "folder")  # loky removes it if this process is killed
            stack.callback(resource_tracker.unregister, folder, "folder")
            joblib.dump(value, file := Path(folder, "arrays"))
        except OSError:
            stack.close()
            load = None
        else:
            load = partial(joblib.load, file, mmap_mode="c")
        yield load
