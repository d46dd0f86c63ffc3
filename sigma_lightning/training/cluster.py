"""What SLURM's variables say about how this process was started."""

import os

from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from sigma_lightning.errors import SigmaError


def requeued() -> bool:
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def _in_batch_shell() -> bool:
    """Whether the job's script has started this process without `srun`. SLURM's task counts are set all the same."""
    return "SLURM_TASK_PID" in os.environ and "SLURM_STEP_ID" not in os.environ


def environment(devices: object, nodes: int) -> ClusterEnvironment | None:
    """Lightning takes every task of a SLURM job for a rank. This says where that is wrong, and is None elsewhere.

    A one-device command is on its own, whatever the number of tasks. Without `srun`, Lightning must start the other
    ranks itself.
    """
    if "SLURM_NTASKS" not in os.environ or TorchElasticEnvironment.detect():
        return None
    tasks = int(os.environ["SLURM_NTASKS"])
    if nodes == 1 and (str(devices) == "1" or (isinstance(devices, list) and len(devices) == 1)):
        return None if tasks == 1 else LightningEnvironment()
    if nodes == 1 and (tasks == 1 or _in_batch_shell()):
        return LightningEnvironment()
    if _in_batch_shell():
        raise SigmaError(f"Only srun can start ranks on {nodes} nodes. Put `srun` before the command.")
    if SLURMEnvironment.detect() and "SLURM_NTASKS_PER_NODE" not in os.environ:
        raise SigmaError(
            "Lightning needs one task for each device of a node. Submit with --ntasks-per-node in place of --ntasks."
        )
    return None
