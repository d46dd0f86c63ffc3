"""From held-out scores to the counts above cuts. No truth label is used."""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.weights import picked, total, weight_scale
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Count:
    """Data events above a cut, template events above it, and the latter scaled to the data.

    Weighted data are sums of weights, and `grain` is the stored key of their weight scale.
    """

    efficiency: float
    cut: float
    observed: float
    template: int
    nominal: float
    grain: float | None = None

    @property
    def unit(self) -> float:
        return self.grain or 1.0

    @property
    def supported(self) -> bool:
        return (
            self.nominal >= THRESHOLDS.evaluation.least_expected * self.unit
            and self.template >= THRESHOLDS.evaluation.least_template
        )


def count(data: np.ndarray, template: np.ndarray, weights: np.ndarray | None = None) -> list[Count]:
    """The counts above each cut that lets some template events pass. `weights` are the data's."""
    counts, own, best = [], None, None if weights is None else weights[np.argsort(data)]
    for efficiency in THRESHOLDS.evaluation.efficiencies:
        cut = float(np.quantile(template, 1 - efficiency))
        if (passing := int((template > cut).sum())) >= 3:
            rows, nominal = np.flatnonzero(data > cut), passing * total(data, weights) / len(template)
            if best is not None:  # a tight cut may by chance keep none of the heavy events
                own = max(
                    weight_scale(best[-size:]) for size in (len(best), len(rows), *THRESHOLDS.evaluation.best_events)
                )
            counts.append(Count(efficiency, cut, total(rows, picked(weights, rows)), passing, nominal, own))
    return counts


def working_points(counts: list[Count]) -> list[Count]:
    """The cuts that the statistics support. The loosest serves only where there is no other."""
    supported = [point for point in counts if point.supported]
    return [point for point in supported if point.efficiency < THRESHOLDS.evaluation.efficiencies[0]] or supported
