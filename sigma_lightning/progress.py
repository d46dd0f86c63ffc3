"""Progress bars and status lines, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_LOG_INTERVAL = 20.0
_silent: ContextVar[bool] = ContextVar("silent", default=False)
_said: set[str] = set()


def say(message: str) -> None:
    if not _silent.get():
        print(message, file=sys.stderr, flush=True)


def say_once(message: str) -> None:
    if not _silent.get() and message not in _said:
        _said.add(message)
        say(message)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a text table, with its columns padded to one width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


@contextmanager
def silence() -> Iterator[None]:
    """Hide the progress of steps inside a larger job that reports its own."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield `advance(n)`. A terminal gets a bar; a log file gets a line every twenty seconds."""
    if sys.stderr.isatty() and not _silent.get():
        from rich.console import Console  # only now, since it is slow to import
        from rich.progress import Progress, TimeElapsedColumn

        with Progress(*Progress.get_default_columns(), TimeElapsedColumn(), console=Console(stderr=True)) as bar:
            task = bar.add_task(description, total=total)
            yield lambda amount: bar.advance(task, amount)
        return
    done, last = 0, time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, last
        done += amount
        if time.monotonic() - last > _LOG_INTERVAL:
            last = time.monotonic()
            say(f"{description}: {done:,} of {total:,}")

    say(f"{description} ...")
    yield advance
