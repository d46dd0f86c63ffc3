"""The default classifier."""

from typing import Any

import numpy as np

from sigma_lightning.parts import section
from sigma_lightning.scoring.arrays import blob_arrays, forest_arrays, groups, prefixed, stored_blob, stored_forest
from sigma_lightning.scoring.blobs.mixture import BlobMixture
from sigma_lightning.scoring.classifier import Arrays, Classifier, TrainingEvents
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.scorer import Scorer
from sigma_lightning.thresholds import THRESHOLDS


class Trees(Classifier):
    """Boosted trees together with Gaussian blobs. A scan runs the filters beside them.

    Example:
        >>> sl.Trees(iterations=30).config.iterations
        30

    Args:
        **settings: Any of the `classifier` section of a config. A search takes the others from its run.
    """

    with_filters = thread_safe = True
    tie_break = THRESHOLDS.folds.tie_break

    def __init__(self, **settings: Any) -> None:
        self.settings = settings
        self.config: ClassifierConfig = section(ClassifierConfig, settings, "the trees")
        self._blobs: BlobMixture | None = None

    def with_config(self, config: ClassifierConfig) -> "Trees":
        """A copy that grows with this `config`. It is still stored with its own settings alone."""
        trees = Trees(**self.settings)
        trees.config = config
        return trees

    def sees_excess(self, events: TrainingEvents, rng: np.random.Generator) -> bool:
        if self.config.boxes:
            self._blobs = BlobMixture.fit(events.data, events.template, rng, events.weights)
        return self._blobs is not None and self._blobs.evidence > THRESHOLDS.folds.evidence_to_start

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        if self._blobs is None:
            self.sees_excess(events, rng)
        blobs, self._blobs = self._blobs, None
        self._scorer = Scorer.fit(
            events.data, events.template, blobs, self.config, rng, events.weights, events.collision
        )
        self.columns = self._scorer.columns

    def score(self, z: np.ndarray) -> np.ndarray:
        return self._scorer(z)

    def state(self) -> Arrays:
        scorer = self._scorer
        arrays = {"log_odds": np.array(scorer.log_odds), "columns": scorer.columns}
        for number, forest in enumerate(scorer.trees):
            arrays |= prefixed(f"forest{number}", forest_arrays(forest))
        for number, blob in enumerate(scorer.blobs.blobs if scorer.blobs else ()):
            arrays |= prefixed(f"blob{number}", blob_arrays(blob))
        return arrays

    def restore(self, state: Arrays, features: int) -> None:
        blobs, columns = tuple(map(stored_blob, groups("blob", state))), state["columns"]
        if not (forests := tuple(stored_forest(each, len(columns)) for each in groups("forest", state))):
            raise ValueError("a fold has no trees")
        mixture = BlobMixture(blobs, features) if blobs else None
        self._scorer, self.columns = Scorer(mixture, forests, float(state["log_odds"]), columns), columns
