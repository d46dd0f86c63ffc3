"""Reading and writing checkpoint files."""

import io
import zipfile
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins import TorchCheckpointIO

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, write_bytes
from sigma_lightning.flow.module import FORMAT_VERSION


def read_checkpoint(path: str | Path) -> dict[str, Any]:
    """Load tensors and plain values only, after checking the archive's checksums, which `torch.load` skips."""
    if not Path(path).is_file():
        raise SigmaError(f"The checkpoint {path} does not exist. Restore it, or choose another with --ckpt_path.")
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise zipfile.BadZipFile("wrong checksum")
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
        version = checkpoint["flow"]["format_version"]
    except Exception as error:  # a damaged archive fails in many ways
        raise SigmaError(
            f"The checkpoint {path} is damaged or is not from sigma-lightning ({type(error).__name__}). "
            "Restore it, or choose another with --ckpt_path."
        ) from error
    check_format(version, FORMAT_VERSION, path)
    return checkpoint


class SafeCheckpointIO(TorchCheckpointIO):
    """Makes Lightning write whole files or none, and read them with `read_checkpoint`."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        write_bytes(path, buffer.getbuffer())

    def load_checkpoint(self, path: Any, map_location: Any = None, weights_only: bool | None = None) -> dict[str, Any]:
        return read_checkpoint(path)
