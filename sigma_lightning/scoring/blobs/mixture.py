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
from sigma_lightning.scoring.blobs.blob import Blob, fit_blob, grown
from sigma_lightning.scoring.blobs.boxes import FeatureBoxes, find_boxes
from sigma_lightning.scoring.coordinates import to_levels, to_scores
from sigma_lightning.scoring.grid import INTERVALS
from sigma_lightning.thresholds import THRESHOLDS


def _starts(boxes: FeatureBoxes) -> Iterator[Blob]:
    for limits, ratio in zip(to_scores(boxes.limits), boxes.ratios, strict=True):
        half = np.diff(limits)[:, 0] / 2
        blobs = THRESHOLDS.blobs
        width = half * np.where(half > blobs.spanning, blobs.spanning_width, blobs.compact_width)
        height = blobs.start_height * max(ratio - 1, blobs.least_excess)
        yield Blob(boxes.columns, np.log(height), limits.mean(1), width, 0.0)


@dataclass(frozen=True)
class BlobMixture:
    """Competing blobs, averaged by their evidence. Each lies in some of the `features`."""

    blobs: tuple[Blob, ...]
    features: int

    @classmethod
    def fit(
        cls, data: np.ndarray, template: np.ndarray, rng: np.random.Generator, weights: np.ndarray | None = None
    ) -> "BlobMixture":
        """Fit blobs to normal scores. `weights` are the data's, in units of an independent event."""
        levels, blobs = (to_levels(data), to_levels(template)), []
        data, template = np.asfortranarray(data), np.asfortranarray(template)

        def fitted(found: list[FeatureBoxes]) -> list[Blob]:
            return [fit_blob(data, template, start, weights) for boxes in found for start in _starts(boxes)]

        if data.shape[1] <= THRESHOLDS.boxes.most_features:
            blobs = fitted(
                [find_boxes(*levels, THRESHOLDS.blobs.starts, rng, weights) for _ in range(THRESHOLDS.blobs.searches)]
            )
        else:  # a blob tells a signal from a fluctuation better than its box does
            for beam in islice(beams(*levels, rng, weights), 1, 3):
                candidates = fitted(unlike(beam, THRESHOLDS.blobs.candidates))
                best = sorted(candidates, key=lambda blob: -blob.gain)[: THRESHOLDS.blobs.grown]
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
        """The log evidence of the best blob."""
        return float(self._evidences.max())

    @property
    def columns(self) -> np.ndarray:
        """The features that matter: all if they are few, and else those of the best blobs."""
        if self.features <= THRESHOLDS.blobs.most_features:
            return np.arange(self.features)
        return np.sort(
            first_columns((self.blobs[i].columns for i in np.argsort(-self._evidences)), THRESHOLDS.blobs.most_features)
        )

    def excess(self, z: np.ndarray) -> np.ndarray:
        """The estimate of p_data / p_template - 1: Σ_b w_b excess_b(z), with w = softmax(evidence / temperature)."""
        excess = np.zeros(len(z), np.float32)
        for weight, blob in zip(
            softmax(self._evidences / THRESHOLDS.blobs.temperature).tolist(), self.blobs, strict=True
        ):
            if weight > THRESHOLDS.blobs.least_weight:
                excess += weight * blob.excess(z)
        return excess
