"""How this process was started under SLURM, and how it gets its job requeued."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say


def requeued() -> bool:
    """Whether SLURM has started this job before."""
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def _in_batch_shell() -> bool:
    """Whether the job's script has started this process without `srun`. SLURM's task counts are set all the same."""
    return "SLURM_TASK_PID" in os.environ and "SLURM_STEP_ID" not in os.environ


def environment(devices: object, nodes: int) -> ClusterEnvironment | None:
    """Lightning takes every task of a SLURM job for a rank. That is not always so. Outside SLURM this is None.

    A one-device command is on its own, whatever the number of tasks. Without `srun`, Lightning must start the other
    ranks itself.
    """
    if not SLURMEnvironment.detect() or TorchElasticEnvironment.detect():
        return None
    tasks = int(os.environ["SLURM_NTASKS"])
    if nodes == 1 and (str(devices) == "1" or (isinstance(devices, list) and len(devices) == 1)):
        return SLURMEnvironment() if tasks == 1 else LightningEnvironment()
    if nodes == 1 and (tasks == 1 or _in_batch_shell()):
        return LightningEnvironment()
    if _in_batch_shell():
        raise SigmaError(f"Only srun can start ranks on {nodes} nodes. Put `srun` before the command.")
    if "SLURM_NTASKS_PER_NODE" not in os.environ:
        raise SigmaError(
            "Lightning needs one task for each device of a node. Submit with --ntasks-per-node in place of --ntasks."
        )
    return SLURMEnvironment()


def _requeue() -> None:
    array = os.environ.get("SLURM_ARRAY_JOB_ID")
    job = f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}" if array else os.environ["SLURM_JOB_ID"]
    say(f"Requeueing job {job}. It resumes from the last checkpoint.")
    try:
        subprocess.run(["scontrol", "requeue", job], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        say(f"The job cannot be requeued ({error}). The fit goes on; submit it again if it is cut short.")


@contextmanager
def requeueing(cluster: ClusterEnvironment | None) -> Iterator[None]:
    """Answer SLURM's warning signal in Lightning's place.

    Lightning would first save a checkpoint from inside its signal handler, and wait there for ranks that may be
    waiting for this one. A run can be killed at any moment, so it only has to be requeued.
    """
    wanted = cluster.requeue_signal if isinstance(cluster, SLURMEnvironment) and cluster.auto_requeue else None
    in_main_thread = threading.current_thread() is threading.main_thread()
    if cluster is None or wanted is None or not in_main_thread or signal.getsignal(wanted) != signal.SIG_DFL:
        yield
        return
    signal.signal(wanted, lambda *unused: _requeue() if cluster.global_rank() == 0 else None)
    try:
        yield
    finally:
        signal.signal(wanted, signal.SIG_DFL)
