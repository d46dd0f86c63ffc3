"""The package's C files, compiled for this processor when a process first needs them.

That takes under a second. Nothing is cached on disk, so the unlike nodes of a cluster cannot run each other's code.
"""

import ctypes
import os
import platform
import shlex
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

SWITCH = "SIGMA_LIGHTNING_KERNELS"  # an environment variable; `off` compiles nothing
# On AMD's Zen, gcc would leave some sums unfused, and an event's rounding would depend on its place in a batch.
_FLAGS = "-O2", "-ffp-contract=fast", "--param=avoid-fma-max-bits=0", "-shared", "-fPIC", "-pthread"
_SECONDS = 60


class UnavailableError(Exception):
    """Why there is no compiled code. The caller has a slower way."""


def enabled() -> bool:
    return os.environ.get(SWITCH, "").lower() not in ("off", "0", "false", "no")


def compiled(source: Path, **constants: int) -> ctypes.CDLL:
    """`source` as a library, from the compiler that `CC` names, or else `cc`."""
    native = "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"
    definitions = [f"-D{name}={value}" for name, value in constants.items()]
    try:
        compiler = shlex.split(os.environ.get("CC") or "cc")
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            library = str(Path(folder, f"{source.stem}.so"))
            command = [*compiler, *_FLAGS, native, *definitions, "-x", "c", str(source), "-o", library]
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS, check=True)
            return ctypes.CDLL(library)
    except FileNotFoundError as error:
        raise UnavailableError("there is no C compiler") from error
    except subprocess.CalledProcessError as error:
        lines = error.stderr.decode(errors="replace").strip().splitlines() or [f"status {error.returncode}"]
        raise UnavailableError(f"the C compiler failed ({lines[0]})") from error
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise UnavailableError(f"compiled code cannot be made or loaded ({error})") from error
