"""The package's C files, compiled for this processor when a process first needs them, and checked before any use.

That takes under a second. Nothing is cached on disk, so the unlike nodes of a cluster cannot run each other's code.
"""

import ctypes
import os
import platform
import re
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from sigma_lightning.progress import say_once

SWITCH = "SIGMA_LIGHTNING_KERNELS"  # an environment variable; `off` compiles nothing
# Fast math, the default of Intel's compiler, would undo the rounding in vectors.h. On AMD's Zen, gcc would leave some
# sums unfused, and an event's rounding would depend on its place in a batch.
_ARITHMETIC = "-fno-fast-math", "-ffp-contract=fast", "--param=avoid-fma-max-bits=0"
_FLAGS = "-O2", *_ARITHMETIC, "-shared", "-fPIC", "-pthread"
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


def _compiled(source: Path, constants: dict[str, int]) -> ctypes.CDLL:
    native = "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"
    definitions = [f"-D{name}={value}" for name, value in constants.items()]
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            library = str(Path(folder, f"{source.stem}.so"))
            command = [*shlex.split(compiler()), *_FLAGS, native, *definitions, "-x", "c", str(source), "-o", library]
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS, check=True)
            return ctypes.CDLL(library)
    except FileNotFoundError as error:
        raise _UnavailableError(f"there is no C compiler `{compiler()}`") from error
    except subprocess.CalledProcessError as error:
        raise _UnavailableError(f"the C compiler failed ({_cause(error)})") from error
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise _UnavailableError(f"compiled code cannot be made or loaded ({error})") from error


def checked(source: Path, agrees: Callable[[ctypes.CDLL], bool], **constants: int) -> ctypes.CDLL | None:
    """Compile and load `source`, with the `constants` defined.

    The library is returned only if it `agrees` with the caller's slower way to the same numbers. Otherwise the user is
    told why, and the result is None.
    """
    try:
        if agrees(library := _compiled(source, constants)):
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
