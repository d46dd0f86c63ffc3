"""Where the flow runs: on CUDA if there is such a device, and else on the CPU."""

import torch

from sigma_lightning.errors import SigmaError


def default_device() -> str:
    return "cuda" if torch.cuda.is_available() else "cpu"


def refuse_mps(device: torch.device, remedy: str) -> None:
    if device.type == "mps":
        raise SigmaError(
            "The flow cannot run on Apple's GPU (MPS), which lacks float64 and operations such as `take` and `ndtri`. "
            + remedy
        )


def usable_device(given: str | torch.device, argument: str) -> torch.device:
    """The device that a user has named in this `argument`."""
    remedy = f'Give {argument}="cpu".'
    try:
        device = torch.device(given)
    except (RuntimeError, TypeError) as error:
        raise SigmaError(f"{given!r} is no device. {remedy}") from error
    refuse_mps(device, remedy)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise SigmaError(f"PyTorch sees {torch.cuda.device_count()} CUDA device(s), so it has no {device}. {remedy}")
    return device
