"""How Lightning writes and reads a run's checkpoints."""

import io
from typing import Any

import torch
from lightning.pytorch.plugins import TorchCheckpointIO

from sigma_lightning.files import write_bytes


class SafeCheckpointIO(TorchCheckpointIO):
    """Makes Lightning write whole files or none, and never unpickle unless it is told to."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        if "://" in str(path):  # a remote store, which another callback has asked for
            return super().save_checkpoint(checkpoint, path, storage_options)
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        write_bytes(path, buffer.getbuffer())

    def load_checkpoint(self, path: Any, map_location: Any = None, weights_only: bool | None = None) -> dict[str, Any]:
        return super().load_checkpoint(path, map_location or "cpu", weights_only is not False)  # type: ignore[arg-type]
