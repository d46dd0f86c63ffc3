"""A classifier with a dozen parameters, for an excess that is compact in the features.

Trees must see enough events to place each of their cuts, so a `Blob` learns from a smaller signal. The box searches
supply the starting points.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.special import softmax

from sigma_lightning.scoring.blobs.beam import beams, first_columns, unlike
from sigma_lightning.scoring.blobs.blob import MOST_COLUMNS, Blob, fit_blob, grown
from sigma_lightning.scoring.blobs.boxes import MOST_FEATURES, FeatureBoxes, find_boxes
from sigma_lightning.scoring.coordinates import to_levels, to_scores
from sigma_lightning.scoring.grid import INTERVALS

# These shape the score, and so the sensitivity. None of them enters a p-value.
_SEARCHES, _STARTS = 2, 3  # in few features: box searches, each on a grid with another shift, and boxes from each
_CANDIDATES, _GROWN = 16, 3  # in many: boxes in three features and in four, and the blobs of each kind that may grow
_TEMPERATURE = 2.0  # divides the evidence, so that the best blob does not take all the weight
_FAINT = 0.01  # a blob with less weight is left out
_SPANNING = 2  # a box whose half width in z is larger spans its feature, and says nothing about it
_SPANNING_WIDTH, _COMPACT_WIDTH = 1.5, 0.8  # σ at the start in such a feature and in any other, in half widths
_PEAK_OVER_MEAN = 2  # a blob starts this many times as high as its box's mean excess
_LEAST_EXCESS = 0.1  # which counts as at least this


def _starts(boxes: FeatureBoxes) -> Iterator[Blob]:
    for limits, ratio in zip(to_scores(boxes.limits), boxes.ratios, strict=True):
        half = np.diff(limits)[:, 0] / 2
        width = half * np.where(half > _SPANNING, _SPANNING_WIDTH, _COMPACT_WIDTH)
        yield Blob(boxes.columns, np.log(_PEAK_OVER_MEAN * max(ratio - 1, _LEAST_EXCESS)), limits.mean(1), width, 0.0)


@dataclass(frozen=True)
class BlobMixture:
    """Competing blobs, averaged by their evidence. Each lies in some of the `features`."""

    blobs: tuple[Blob, ...]
    features: int

    @classmethod
    def fit(
        cls, data: np.ndarray, template: np.ndarray, rng: np.random.Generator, weights: np.ndarray | None = None
    ) -> "BlobMixture":
        """From normal scores. `weights` are the data's, in units of an independent event."""
        levels, blobs = (to_levels(data), to_levels(template)), []
        data, template = np.asfortranarray(data), np.asfortranarray(template)

        def fitted(found: list[FeatureBoxes]) -> list[Blob]:
            return [fit_blob(data, template, start, weights) for boxes in found for start in _starts(boxes)]

        if data.shape[1] <= MOST_FEATURES:
            blobs = fitted([find_boxes(*levels, _STARTS, rng, weights) for _ in range(_SEARCHES)])
        else:  # a blob tells a signal from a fluctuation better than its box does
            for beam in islice(beams(*levels, rng, weights), 1, 3):
                best = sorted(fitted(unlike(beam, _CANDIDATES)), key=lambda blob: -blob.gain)[:_GROWN]
                blobs += [grown(data, template, blob, weights) for blob in best]
        return cls(tuple(blobs), data.shape[1])

    @property
    def _evidences(self) -> np.ndarray:
        """Each blob's gain in log-likelihood, less the log of the number of such boxes, which noise alone gains."""
        sizes = [len(blob.columns) for blob in self.blobs]
        boxes = [math.comb(self.features, size) * float(len(INTERVALS)) ** size for size in sizes]
        return np.array([blob.gain for blob in self.blobs]) - np.log(boxes)

    @property
    def evidence(self) -> float:
        return float(self._evidences.max())

    @property
    def columns(self) -> np.ndarray:
        """The features that matter: all if they are few, and else those of the best blobs."""
        if self.features <= MOST_COLUMNS:
            return np.arange(self.features)
        return np.sort(first_columns((self.blobs[i].columns for i in np.argsort(-self._evidences)), MOST_COLUMNS))

    def excess(self, z: np.ndarray) -> np.ndarray:
        """The estimate of p_data / p_template - 1: Σ_b w_b excess_b(z), with w = softmax(evidence / temperature)."""
        excess = np.zeros(len(z), np.float32)
        for weight, blob in zip(softmax(self._evidences / _TEMPERATURE).tolist(), self.blobs, strict=True):
            if weight > _FAINT:
                excess += weight * blob.excess(z)
        return excess
