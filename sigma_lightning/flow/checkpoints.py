"""Reading checkpoint files."""

import io
import pickle
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import torch

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format

FORMAT_VERSION = 5
Mapper = dict[str, str] | Callable[[Any, str], Any]  # from where a tensor was saved to where it goes, as in torch.load


def read_checkpoint(
    path: str | Path | IO[bytes], weights_only: bool = True, mapper: Mapper | None = None
) -> dict[str, Any]:
    """Load tensors and plain values only, after checking the archive's checksums, which `torch.load` skips."""
    if isinstance(path, str | Path) and not Path(path).is_file():
        raise SigmaError(f"The checkpoint {path} does not exist. Restore it, or choose another with --ckpt_path.")
    try:
        content = Path(path).read_bytes() if isinstance(path, str | Path) else path.read()
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if archive.testzip() is not None:
                raise zipfile.BadZipFile("wrong checksum")
        checkpoint = torch.load(io.BytesIO(content), map_location="cpu", weights_only=weights_only)
        version = checkpoint["flow"]["format_version"]
    except pickle.UnpicklingError as error:
        raise SigmaError(
            f"The checkpoint {path} holds objects that only unpickling could load, which can run code. If they are "
            "a callback's, let its state_dict return only tensors and plain values."
        ) from error
    except Exception as error:  # a damaged archive fails in many ways
        raise SigmaError(
            f"The checkpoint {path} is damaged or is not from sigma-lightning ({type(error).__name__}). "
            "Restore it, or choose another with --ckpt_path."
        ) from error
    check_format(version, FORMAT_VERSION, str(path))
    try:
        return checkpoint if mapper is None else torch.load(io.BytesIO(content), mapper, weights_only=weights_only)
    except (RuntimeError, TypeError) as error:  # the file is sound, so this is about a device
        raise SigmaError(f'map_location cannot place {path}. Give map_location="cpu". {error}') from error
