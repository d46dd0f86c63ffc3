"""Clocks, the machine's matmul rate, the time and memory of a command, and the release to compare with."""

import io
import subprocess
import tarfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import torch

from sigma_lightning.flow.network import NetworkConfig

ROOT, RELEASE = Path(__file__).absolute().parents[1], "e5ce2fe"
_SIDE = 1024  # of the matrices


def release_code(folder: Path) -> Path:
    """The first release's package in an empty folder, for PYTHONPATH."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "sigma_lightning", "configs"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    (folder / "configs").rename(folder / "sigma_lightning" / "configs")
    return folder


def timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    """The result and the processor seconds, which other work on the machine disturbs least."""
    start = time.process_time()
    return function(*args, **kwargs), time.process_time() - start


def row(what: str, product: str, against: str, ratio: str) -> None:
    print(f"| {what} | {product} | {against} | {ratio} |", flush=True)


def matmul_rate() -> float:
    """Operations a second in single precision, from PyTorch's library or NumPy's, whichever is quicker here."""
    a = torch.randn(_SIDE, _SIDE)
    return max(4 * 2 * _SIDE**3 / timed(lambda b=b: [b @ b for _ in range(4)])[1] for b in (a, a.numpy()))


def flops(network: NetworkConfig, features: int) -> int:
    """Matrix operations for one event in one evaluation of the trunk. The embeddings of mass and time do not count."""
    return 2 * (2 * network.blocks * network.size**2 + 2 * features * network.size)


def _memory(process: psutil.Process) -> int:
    """Bytes of a process and its children. A page that several share counts once (on Linux)."""
    total = 0
    with suppress(psutil.Error):
        for each in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                info = each.memory_full_info()
                total += getattr(info, "pss", info.rss)
    return total


def watched(command: Sequence[Any], log: Path, memory: bool = False, **options: Any) -> tuple[float, float]:
    """Run a command, and return its seconds on the clock and, if asked, its peak GB from a look twice a second."""
    peak, start = 0, time.perf_counter()
    with log.open("a") as file, psutil.Popen(list(map(str, command)), stdout=file, stderr=file, **options) as process:
        while True:
            with suppress(psutil.TimeoutExpired):
                if status := process.wait(0.5 if memory else None):
                    raise subprocess.CalledProcessError(status, f"{command} (see {log})")
                return time.perf_counter() - start, peak / 1e9
            peak = max(peak, _memory(process))
