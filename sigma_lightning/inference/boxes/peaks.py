"""The outcome of a bump hunt, in two masses."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from sigma_lightning.data.window import Window

_Verdict = TypeVar("_Verdict")


@dataclass(frozen=True)
class Peak(Generic[_Verdict]):
    """A distinct excess: the verdict that shows it best, and its significance in the whole scan."""

    verdict: _Verdict
    global_p: float
    global_z: float


@dataclass(frozen=True)
class Hunt(Generic[_Verdict]):
    """A verdict for each window, the excesses from the most significant down, and the best of all, notable or not."""

    verdicts: dict[Window, _Verdict]
    peaks: tuple[Peak[_Verdict], ...]
    highest: Peak[_Verdict]
