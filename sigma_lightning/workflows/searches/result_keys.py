"""Values that several results write in the same form."""

from collections.abc import Sequence
from typing import Any

from sigma_lightning.scoring.importance import Importance


def paired(values: Sequence[float]) -> float | list[float]:
    """A number for one mass, and a list for several."""
    return values[0] if len(values) == 1 else list(values)


def ranking_record(found: Importance | None, names: Sequence[str]) -> list[dict[str, Any]]:
    """The features by what they add to an excess, the most first. Without an excess there are none."""
    if found is None:
        return []
    return [{"name": names[i], "lost": found.lost[i], "error": found.error, "used": found.used[i]} for i in found.order]
