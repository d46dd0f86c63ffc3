"""Short work on a further core, in a copy of the command's process. The copy has all the arguments already."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from sigma_lightning.machine import only_our_code

T = TypeVar("T")

_SECONDS_TO_END = 2


def may_fork() -> bool:
    """Whether this process can be copied. A copy lacks all other threads, and a user's code may hide some."""
    return only_our_code.is_set() and threading.active_count() == 1 and sys.platform == "linux"


def end_with(parent: int) -> None:
    """Let this process end with its parent, since it must not go on writing after its command has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def start_copy(parent: int) -> None:
    """Set up a process that was just forked."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers it
    gc.freeze()  # or the collector would touch, and so copy, all of the parent's objects
    end_with(parent)


def _send(function: Callable[[], Any], parent: int, sender: Connection) -> None:
    start_copy(parent)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that no half-written file stays
    with suppress(Exception), threadpool_limits(1):  # OpenMP would wait for the threads that the copy lacks
        sender.send(function())


@contextmanager
def beside(function: Callable[[], T], wanted: bool = True) -> Iterator[Callable[[], T]]:
    """Start a call in a copy of this process, and yield what waits for its result. It may use no GPU.

    Without a copy the call is made at once. If the copy fails, the call is made again here, and so raises its error.
    """
    if not (wanted and may_fork()):
        found = function()
        yield lambda: found
        return
    receiver, sender = multiprocessing.Pipe(duplex=False)
    copy = multiprocessing.get_context("fork").Process(target=_send, args=(function, os.getpid(), sender))
    with sender, suppress(OSError):  # the system may refuse it
        copy.start()

    def result() -> T:
        with suppress(EOFError, OSError):
            return receiver.recv()
        return function()

    with receiver:
        try:
            yield result
        finally:
            if copy.pid:
                copy.terminate()
                copy.join(_SECONDS_TO_END)  # Python drops an exit that falls into a callback or a destructor
                copy.kill()
                copy.join()
