"""Measured values as text."""

import math
from collections.abc import Sequence

from sigma_lightning.inference.significance.peak_errors import Estimate

_STATUS = {"fixed": "fixed", "bound": "at a bound of the fit", "unresolved": "one bin, not resolved"}


def to_precision(value: float, precision: float) -> str:
    """A value, to the last digit that an error of this size is shown with: two digits below 3, and else one."""
    if not (0 < precision < math.inf and math.isfinite(value)):
        return f"{value:.6g}"
    decimals = math.ceil(math.log10(3 / precision))
    if not -6 < decimals < 9:
        return f"{value:.{max(0, decimals + math.floor(math.log10(max(abs(value), precision))))}e}"
    return f"{value:z.{max(decimals, 0)}f}"


def with_error(value: float, error: float) -> str:
    """An error of 0 is that of a value that many events share, and is not shown."""
    return to_precision(value, error) + (f" ± {to_precision(error, error)}" if error else "")


def estimates_text(estimates: Sequence[Estimate], widths: Sequence[float], unit: str = "") -> str:
    """A peak's mass or width, in one mass or two. One without an error says why, and gets a tenth of its `widths`."""
    texts = []
    for own, width in zip(estimates, widths, strict=True):
        if own.error is None:
            texts.append(f"{to_precision(own.value, width / 10)}{unit} ({_STATUS[own.status]})")
        else:
            texts.append(with_error(own.value, own.error) + unit)
    return " × ".join(texts)
