"""The steps between the drift's quantiles, and the way back through them. On a CPU, `drift_steps.c` takes it sooner."""

import numpy as np
import torch
from torch import Tensor

from sigma_lightning.native import Library, Loops, call
from sigma_lightning.thresholds import THRESHOLDS

_DRIFT = THRESHOLDS.drift_map
_STEPS = _DRIFT.levels - 1


def tails(steps: Tensor, spacing: Tensor, limits: Tensor) -> list[Tensor]:
    """dz / d image below and above the outermost quantiles. A jump there would leave a step in the density."""
    ends = steps[..., : _DRIFT.tail_steps], steps[..., -_DRIFT.tail_steps :]
    return [(end.mean(-1) / spacing).clamp(*limits) for end in ends]


def climbed(image: Tensor, basis: Tensor, rises: Tensor, spacing: Tensor, limits: Tensor, library: Library) -> Tensor:
    """How far z lies from the median: the part of each step between quantiles that lies on the way to its `image`.

    The steps are `basis` (n, b) times `rises` (b, d, steps). Their images have this `spacing`, about zero.
    """
    least = _DRIFT.least_slope * spacing
    if library:
        arrays = (each.detach().contiguous().numpy() for each in (image, basis, rises))
        found, given = np.empty(image.shape, np.float32), (spacing.item(), least.item(), *limits.tolist())
        call(library.climb, *arrays, *image.shape, len(rises), *given, found)
        return torch.from_numpy(found)
    steps, median = torch.tensordot(basis, rises, 1).clamp_(min=least), _STEPS // 2
    inner, numbers = image.clamp(-median * spacing, median * spacing), torch.arange(_STEPS, device=image.device)
    below = (numbers < median).to(image)  # these steps are taken downwards
    taken = ((inner / spacing)[..., None] - (numbers - median + below)).clamp_(-below, 1 - below)
    beyond = (image - inner) * torch.where(image < 0, *tails(steps, spacing, limits))
    return steps.mul_(taken).sum(-1) + beyond


def library_for(*tensors: Tensor) -> Library:
    """The compiled loop, if it can take these."""
    is_plain = ((each.device.type, each.dtype) == ("cpu", torch.float32) and not each.requires_grad for each in tensors)
    return LOOPS() if all(is_plain) else None


def _example(library: Library) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    values = rng.normal(0, 3, (200, 3)), rng.random((200, 4)), rng.normal(0.1, 0.1, (4, 3, _STEPS)), 0.2, [0.5, 1.5]
    image, basis, rises, spacing, limits = (torch.tensor(each, dtype=torch.float32, device="cpu") for each in values)
    with torch.autocast("cpu", enabled=False):
        return [climbed(image, basis, rises, spacing, limits, library).numpy()]


LOOPS = Loops(__file__, _example, 1e-5, {"STEPS": _STEPS, "TAIL": _DRIFT.tail_steps})
