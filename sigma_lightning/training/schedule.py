"""When the NLL is computed, and the decisions that follow from it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.thresholds import THRESHOLDS

_TRAINING = THRESHOLDS.training


@dataclass(frozen=True)
class Schedule:
    """The validation schedule. All counts are epochs, never checks.

    Args:
        start: The NLL is first computed at the end of this epoch. By default, three quarters through the fit.
        interval: Epochs between checks. By default, what gives about a dozen checks.
        plateau_patience: Cut the learning rate after this many epochs without a better NLL.
        plateau_factor: The factor of each cut.
        stop_patience: Stop after this many epochs without a better NLL.
        keep: How many of the best checkpoints to keep.
    """

    start: int | None = None
    interval: int | None = None
    plateau_patience: int | None = None
    plateau_factor: float = 0.3
    stop_patience: int | None = None
    keep: int = 10

    def __post_init__(self) -> None:
        counts = self.start, self.interval, self.plateau_patience, self.stop_patience, self.keep
        if any(count is not None and count < 1 for count in counts) or not 0 < self.plateau_factor < 1:
            raise SigmaError("The schedule's counts must be at least 1, and its plateau_factor between 0 and 1.")

    def due(self, epoch: int, epochs: float) -> bool:
        """Whether to check at the end of `epoch`, counted from 1, of at most `epochs`. The last is always checked."""
        known = epochs if math.isfinite(epochs) else _TRAINING.checks
        start = self.start or math.ceil(_TRAINING.first_check * known)
        interval = self.interval or max(1, int(known - start) // (_TRAINING.checks - 1))
        return epoch >= epochs or (epoch >= start and (epoch - start) % interval == 0)


@dataclass
class History:
    """What the schedule has seen so far. Every checkpoint holds it, and it names files without their folder."""

    best: list[dict[str, Any]] = field(default_factory=list)
    last_gain: int = 0
    last_cut: int = 0
    stop: bool = False
    seconds: float = 0.0

    def record(self, schedule: Schedule, epoch: int, step: int, nll: float) -> float:
        """Take in one check, and return the factor on the learning rate."""
        if not self.best or nll < self.best[0]["nll"]:
            self.last_gain = epoch
        entry = {"file": f"epoch-{epoch:04d}-step-{step}.ckpt", "epoch": epoch, "step": step, "nll": nll}
        self.best = sorted([*self.best, entry], key=lambda entry: entry["nll"])[: schedule.keep]
        self.stop = epoch - self.last_gain >= (schedule.stop_patience or math.inf)
        if epoch - max(self.last_gain, self.last_cut) >= (schedule.plateau_patience or math.inf):
            self.last_cut = epoch
            return schedule.plateau_factor
        return 1.0

    @property
    def files(self) -> set[str]:
        return {entry["file"] for entry in self.best}

    def state(self) -> dict[str, Any]:
        return asdict(self)
