"""The `classifier` section of a run's config."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.scoring.trees.boosting import Booster
from sigma_lightning.thresholds import THRESHOLDS

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingClassifier


@dataclass(frozen=True)
class ClassifierConfig:
    """The ensemble of boosted trees.

    Args:
        members: Size of the ensemble. A search grows one forest for every 16, and at least one. Where trees score
            alone, each is a forest, and they come in pairs that swap halves of the events.
        iterations: Trees in each member.
        learning_rate: Shrinkage of each tree.
        leaves: Leaves in each tree.
        leaf_size: Fewest events in a leaf. It is lowered for small samples.
        l2: L2 penalty on the leaves' values.
        boxes: 0 turns off the search for compact excesses, and leaves plain trees. Where trees score alone, this
            many boxes are extra features of each member.
        balanced: Weight the two classes equally.
        early_stopping: Stop a member when its loss on the other half stops falling, as in the paper.
    """

    members: int = 50
    iterations: int = 15
    learning_rate: float = 0.2
    leaves: int = 16
    leaf_size: int = 200
    l2: float = 100.0
    boxes: int = 6
    balanced: bool = False
    early_stopping: bool = False

    def __post_init__(self) -> None:
        if self.members < 2 or self.members % 2:
            raise SigmaError(f"The classifier's members come in pairs. Choose an even number, not {self.members}.")
        if (
            min(self.iterations, self.leaves - 1, self.leaf_size, self.learning_rate) <= 0
            or min(self.l2, self.boxes) < 0
        ):
            raise SigmaError(
                "The classifier needs positive iterations, learning_rate and leaf_size, at least 2 leaves, "
                "and l2 and boxes >= 0."
            )

    @property
    def forests(self) -> int:
        """The number of forests in one scorer."""
        return max(1, self.members // THRESHOLDS.trees.members_for_a_forest)

    def scorer_settings(self) -> dict[str, Any]:
        """All that a scorer depends on, as the key of a job. Ensembles with as many forests share their jobs."""
        return asdict(self) | {"members": None, "forests": self.forests}

    def booster(self, events: int, feature_share: float = 1.0) -> Booster:
        """How one member grows on this many events."""
        leaf_size = min(self.leaf_size, max(THRESHOLDS.trees.least_leaf_size, events // THRESHOLDS.trees.leaf_divisor))
        return Booster(self.iterations, self.learning_rate, self.leaves, leaf_size, self.l2, feature_share)

    def model(
        self, events: int, rng: np.random.Generator, feature_share: float = 1.0
    ) -> "HistGradientBoostingClassifier":
        """The same member from scikit-learn, which also takes features that are no levels, and can stop early."""
        from sklearn.ensemble import HistGradientBoostingClassifier  # a scan of a spectrum alone does not wait for it

        return HistGradientBoostingClassifier(
            max_iter=self.iterations,
            learning_rate=self.learning_rate,
            max_leaf_nodes=self.leaves,
            min_samples_leaf=self.booster(events).leaf_size,
            l2_regularization=self.l2,
            max_features=feature_share,
            early_stopping=self.early_stopping,
            validation_fraction=0.5,
            random_state=int(rng.integers(2**31)),
        )
