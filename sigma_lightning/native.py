"""The package's C files, compiled for this processor when they are first needed, and checked in each process.

The user's cache keeps each library under a digest of all that the compiler sees, which includes its own version and the
processor's instructions. So the unlike nodes of a cluster cannot run each other's code.
"""

import ctypes
import hashlib
import operator
import os
import platform
import re
import shlex
import subprocess
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_bytes
from sigma_lightning.progress import say_once

SWITCH = "SIGMA_LIGHTNING_KERNELS"  # an environment variable; `off` compiles nothing
# Fast math, the default of Intel's compiler, would undo the rounding in vectors.h. On AMD's Zen, gcc would leave some
# sums unfused, and an event's rounding would depend on its place in a batch.
_ARITHMETIC = "-fno-fast-math", "-ffp-contract=fast", "--param=avoid-fma-max-bits=0"
_FLAGS = "-O2", *_ARITHMETIC, "-shared", "-fPIC", "-pthread"
_AS_NUMPY = "-O3", "-ffp-contract=off", "-fno-trapping-math"  # each product is rounded on its own
_SECONDS = 60
_notices: list[tuple[str, str]] = []  # a compiler, and what the user is told of it


class _UnavailableError(Exception):
    """Why there is no compiled code."""


def enabled() -> bool:
    return os.environ.get(SWITCH, "").lower() not in ("off", "0", "false", "no")


def compiler() -> str:
    return os.environ.get("CC") or "cc"


def _cause(error: subprocess.CalledProcessError) -> str:
    """The first error of the compiler or its linker, which may stand after any number of warnings."""
    lines = error.stderr.decode(errors="replace").strip().splitlines() or [f"status {error.returncode}"]
    errors = (line for line in lines if re.search(r"\berror\b|\bld: (?!warning)", line) and "warning:" not in line)
    return next(errors, lines[-1])


def _output(*command: str) -> bytes:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS, check=True).stdout


def _whole(kept: Path) -> bytes | None:
    """A cached library, unless it is absent or differs from the digest in front of it. A cut one would crash."""
    with suppress(OSError), kept.open("rb") as file:
        digest, content = file.read(hashlib.sha256().digest_size), file.read()
        return content if hashlib.sha256(content).digest() == digest else None
    return None


def _compiled(source: Path, constants: dict[str, int], flags: Sequence[str]) -> ctypes.CDLL:
    native = "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"
    definitions = [f"-D{name}={value}" for name, value in constants.items()]
    try:
        command = [*shlex.split(compiler()), *_FLAGS, *flags, native, *definitions, "-x", "c", str(source)]
        key = hashlib.sha256(os.fsencode(shlex.join(command)) + _output(*command, "-E", "-dD")).hexdigest()
        kept = user_cache_path("sigma-lightning") / "compiled" / f"{source.stem}-{key[:20]}"
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            library = Path(folder, f"{source.stem}.so")  # a mapped file must not change, as one in a shared home could
            if content := _whole(kept):
                library.write_bytes(content)
            else:
                _output(*command, "-o", str(library))
                with suppress(SigmaError):  # a batch job may have no home to write to
                    write_bytes(kept, hashlib.sha256(content := library.read_bytes()).digest() + content)
            return ctypes.CDLL(str(library))
    except FileNotFoundError as error:
        raise _UnavailableError(f"there is no C compiler `{compiler()}`") from error
    except subprocess.CalledProcessError as error:
        raise _UnavailableError(f"the C compiler failed ({_cause(error)})") from error
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise _UnavailableError(f"compiled code cannot be made or loaded ({error})") from error


def checked(
    source: Path, agrees: Callable[[ctypes.CDLL], bool], flags: Sequence[str] = (), **constants: int
) -> ctypes.CDLL | None:
    """Compile and load `source`, with any further `flags`, and with the `constants` defined.

    The library is returned only if it `agrees` with the caller's slower way to the same numbers. Otherwise the user is
    told why, and the result is None.
    """
    try:
        if agrees(library := _compiled(source, constants, flags)):
            return library
        reason = f"the code that `{compiler()}` makes of it gives other numbers"
    except _UnavailableError as error:
        reason = str(error)
    notice = f"Slower operations stand in for {source.name}, because {reason}. Install gcc or clang, or name one in CC."
    _notices.append((compiler(), notice))
    say_once(notice)
    return None


def notices() -> list[str]:
    """What this process has told the user about its compiler. A worker passes them on to the command."""
    return [notice for name, notice in _notices if name == compiler()]


def _argument(value: np.ndarray | int | float) -> object:
    if not isinstance(value, np.ndarray):
        return ctypes.c_double(value) if isinstance(value, float) else ctypes.c_ssize_t(operator.index(value))
    if not value.flags.c_contiguous:
        raise TypeError(f"A C function takes contiguous arrays, not one with the strides {value.strides}.")
    return ctypes.c_void_p(value.ctypes.data)


def call(function: Any, *arguments: np.ndarray | int | float) -> int:
    """Call a C function with arrays as pointers, whole numbers as `ptrdiff_t` and other numbers as `double`."""
    function.restype = ctypes.c_ssize_t
    return function(*map(_argument, arguments))


def are_close(found: Sequence[np.ndarray], true: Sequence[np.ndarray], tolerance: float) -> bool:
    """Whether each result differs from the true one by at most this share of its largest size."""
    return all(
        ours.shape == plain.shape and np.allclose(ours, plain, 0, tolerance * np.abs(plain).max(initial=0))
        for ours, plain in zip(found, true, strict=True)
    )


Library = ctypes.CDLL | None  # where it is None, NumPy or PyTorch does the work


@dataclass(frozen=True, eq=False)
class Loops:
    """The C file beside a `module`, with loops that have no quick form in Python. Calling this gives its `Library`.

    Attributes:
        module: The `__file__` of the module, which has the slow form of each loop.
        example: Gives the results of all loops on some numbers, with the library or with None.
        tolerance: How far those two may differ, as a share of a result's largest size.
        constants: What the C file needs to have defined.
        flags: For the compiler. By default the loops round as NumPy does.
    """

    module: str
    example: Callable[[Library], Sequence[np.ndarray]]
    tolerance: float = 0.0
    constants: dict[str, int] = field(default_factory=dict)
    flags: tuple[str, ...] = _AS_NUMPY

    def agrees(self, library: ctypes.CDLL) -> bool:
        return are_close(self.example(library), self.example(None), self.tolerance)

    def __call__(self) -> Library:
        return _library(self, compiler()) if enabled() else None


@cache
def _library(loops: Loops, compiler: str) -> Library:
    return checked(Path(loops.module).with_suffix(".c"), loops.agrees, loops.flags, **loops.constants)
