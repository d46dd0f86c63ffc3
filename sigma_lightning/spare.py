"""A command's own arithmetic: on one thread here, and on its workers once their jobs have left them idle."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")

_idle: ContextVar[list[Executor]] = ContextVar("idle")


@contextmanager
def command() -> Iterator[None]:
    """The span of a command, within which `lend` holds. It also keeps the linear algebra on one thread.

    A fit's matrices are small. NumPy and SciPy each have threads that spin while they wait, and on 16 cores that made
    a scan's fits over ten times slower. One thread also gives the same sums here as in a worker.
    """
    import scipy.linalg  # noqa: F401 (a limit holds only for the libraries that are loaded)

    token = _idle.set([])
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        _idle.reset(token)


def lend(workers: Executor) -> None:
    """Let the rest of the command use these workers."""
    _idle.get([])[:] = [workers]


def later(function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
    """Start a call that has no side effects on an idle worker, and return what waits for its value.

    Without workers the call is made at once. If it fails there, for whatever reason, it is made here instead.
    """
    with suppress(IndexError, RuntimeError):  # there are no workers, or one has died
        future = _idle.get([])[0].submit(function, *arguments)
        return lambda: function(*arguments) if future.exception() else future.result()
    value = function(*arguments)
    return lambda: value


def mapped(function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """`map`, with each call made as by `later`."""
    if not _idle.get([]):
        return map(function, items)
    return (value() for value in [later(function, item) for item in items])
