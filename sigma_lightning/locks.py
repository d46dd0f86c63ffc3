"""One writer at a time in a folder.

filelock is not used, as it knows only `flock`. Where NFS or Lustre lack that, it fails, or falls back on a marker file
that outlives a killed job and so keeps out its requeued successor on another node.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say

LOCK = ".lock"


def _take(file: IO[str], folder: Path) -> bool:
    """Lock the file, or return False if another process has. Some file systems offer only one of the two kinds."""
    if sys.platform == "win32":
        return True
    import fcntl

    for kind in (fcntl.flock, fcntl.lockf):
        try:
            kind(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:
            continue
        try:  # the last holder may have removed the file since it was opened
            return os.path.samestat(os.fstat(file.fileno()), Path(file.name).stat())
        except FileNotFoundError:
            return False
    say(f"The file system of {folder} has no locks. Take care that nothing else writes there.")
    return True


@contextmanager
def locked(folder: Path, option: str) -> Iterator[None]:
    """Keep other commands out of the folder, which `option` has named. The lock ends with the process at the latest.

    If nothing else is written, a new folder is removed again.
    """
    try:
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("a")
    except OSError as error:
        raise SigmaError(f"Cannot write to {folder}: {error.strerror}. Choose another {option}.") from error
    with file:
        if not _take(file, folder):
            tasks = "" if os.environ.get("SLURM_NTASKS", "1") == "1" else " Under srun every task runs the command."
            raise SigmaError(f"Another process is writing to {folder}.{tasks} Wait, or choose another {option}.")
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / LOCK).unlink()
                if is_new:
                    folder.rmdir()
