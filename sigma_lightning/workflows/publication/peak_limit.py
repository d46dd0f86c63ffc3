"""`limit --scan`: the limits on a generic peak, against its mass."""

from pathlib import Path
from typing import Any


def peak_limit(scan: str | Path, out: str | Path) -> dict[str, Any]:
    raise NotImplementedError
