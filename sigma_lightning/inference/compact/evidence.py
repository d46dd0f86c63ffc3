"""What a window's search leaves for its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.compact.likelihood import FilterFit
from sigma_lightning.inference.compact.sample import Candidate, Sample
from sigma_lightning.inference.compact.search import Sought, find_candidates
from sigma_lightning.inference.compact.steps import Split


@dataclass(frozen=True)
class Compact:
    """The best filters, and the cut on one feature that is most like a step."""

    candidates: list[Candidate]
    split: Split

    @classmethod
    def search(cls, region: Region, sought: Sought, sample: Sample, rng: np.random.Generator) -> Self | None:
        """None if the bins that may be used are empty."""
        if not (sample.totals(region)[: len(sought.rows)] * sought.rows > 0).any():
            return None
        return cls(find_candidates(region, sought, sample, rng), Split.sharpest(region, sought.rows, sample))

    def failure(self, region: Region, rows: np.ndarray) -> str | None:
        """Why the score can make no claim here, if it cannot. The `rows` hold no plain peak, whose features differ."""
        if rows.any() and self.split.has_step(region, rows):
            return "A feature changes at a step in the mass, as where a selection sets in."
        return None

    def best(self, region: Region, rows: np.ndarray, known: Sequence[Shape]) -> FilterFit | None:
        """The most significant of the filters whose peak is none of the `known` ones."""
        free = (each for each in self.candidates if not any(peak.covers(each.shape.mass) for peak in known))
        fits = (FilterFit(region, each, rows, known) for each in free)
        return min((fit for fit in fits if len(fit.bands)), key=lambda fit: fit.log_chance, default=None)
