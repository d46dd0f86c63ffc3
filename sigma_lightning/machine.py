"""The cores and the memory that this process may use: those of its container or batch job, or else the machine's."""

import math
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Set in the command line's process, until it makes an object of a user's class. What that starts is unknown.
only_our_code = threading.Event()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, in version 1 or 2. A limit in any of them holds."""
    for controllers, path in re.findall(r"^\d+:([^:]*):/(.*)$", _text(_MEMBERSHIP), re.MULTILINE):
        if not controllers or controller in controllers.split(","):
            yield from (_CGROUPS / controllers / part for part in (Path(path), *Path(path).parents))


def _condor_slot(attribute: str) -> float:
    """An attribute of this job's HTCondor slot, or infinity. HTCondor often sets no limit that the system shows."""
    text = _text(Path(path)) if (path := os.environ.get("_CONDOR_MACHINE_AD")) else ""
    found = re.search(rf"^{attribute} *= *([1-9]\d*)", text, re.MULTILINE | re.IGNORECASE)
    return int(found[1]) if found else math.inf


def cores() -> int:
    """The number of cores that this process may keep busy."""
    from joblib import cpu_count  # it knows the affinity and the outermost cgroup. Reading a table need not import it

    counts = [cpu_count(), _condor_slot("Cpus")]
    with suppress(KeyError, ValueError):
        counts.append(int(os.environ["SLURM_CPUS_ON_NODE"]))
    for folder in _cgroups("cpu"):
        words = " ".join(_text(folder / name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")).split()
        with suppress(ValueError):  # no limit is `max` or -1
            quota, period = map(int, words)
            counts.append(math.ceil(quota / period) if quota > 0 else math.inf)
    return max(1, int(min(counts)))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep NumPy's and SciPy's linear algebra on one thread.

    A fit's matrices are small. The two libraries each have threads that spin while they wait, and on 16 cores that made
    a scan's fits ten times slower.
    """
    import scipy.linalg  # noqa: F401 (a limit holds only for the libraries that are loaded)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, user_api="blas"):
        yield


def memory_bytes() -> float:
    """The memory that this process may use. It is infinite where the system does not say."""
    sizes = [_condor_slot("Memory") * 2**20]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in _cgroups("memory"):
        with suppress(ValueError):
            sizes.append(int(_text(folder / "memory.max") or _text(folder / "memory.limit_in_bytes")))
    return min(sizes)
