"""Whether a peak survives other choices of the analysis. No variant changes the Z that the scan has given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigma_lightning.inference.crosschecks.outcomes import Status
from sigma_lightning.thresholds import THRESHOLDS

Kind = Literal["seeds", "binnings", "backgrounds", "features"]


@dataclass(frozen=True)
class Variant:
    """A peak under one other choice.

    Attributes:
        kind: What is varied.
        name: The choice.
        z: The peak's local Z, if the variant has given one.
        remark: Why it is not judged, if so.
        retrained: Whether its classifiers were trained anew, so that its Z has their noise.
    """

    kind: Kind
    name: str
    z: float | None
    remark: str | None = None
    retrained: bool = False


def least_z(z: float) -> float:
    """What must be left of a peak's Z."""
    limits = THRESHOLDS.crosschecks
    return min(z - limits.lost_z, limits.kept_z * z, THRESHOLDS.claims.discovery_z)


def survival(z: float, kind: Kind, variants: Sequence[Variant]) -> tuple[Status, list[tuple[float, float]]]:
    """The verdict on a peak's variants of one kind, and each Z that has decided it, with the least that passes.

    A variant of the fit alone must pass by itself. Of those with new classifiers the median counts, and it need do no
    better than the worst seed does.
    """
    judged = [(each, each.z) for each in variants if each.z is not None and not each.remark]
    exact = [own for each, own in judged if each.kind == kind and not each.retrained]
    noisy = [own for each, own in judged if each.kind == kind and each.retrained]
    reference = min([z, *(own for each, own in judged if each.kind == "seeds" != kind)])
    deciding = [(min(exact), least_z(z))] if exact else []
    deciding += [(float(np.median(noisy)), least_z(reference))] if noisy else []
    return "fail" if any(own < least for own, least in deciding) else "pass" if deciding else "not made", deciding
