"""What a classifier is given, and what it must do."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigma_lightning.data.weights import classifier_weights, picked, resampled
from sigma_lightning.parts import Part

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class TrainingEvents:
    """What a classifier learns from. It has no masses and no truth labels.

    Example:
        >>> events = sl.TrainingEvents(data=np.zeros((2, 5)), template=np.ones((3, 5)))
        >>> z, is_data = events.labelled(np.random.default_rng(0))
        >>> z.shape, int(is_data.sum())
        ((5, 5), 2)

    Attributes:
        data: A part of the window's events as normal scores, (n, d) float32.
        template: The background in the same coordinates, (m, d) float32. Its events have no weights.
        weights: The data's, (n,) and positive, or None where all count alike.
        collision: Equal for the data's rows of one collision, (n,), or None where each row is its own.
    """

    data: np.ndarray
    template: np.ndarray
    weights: np.ndarray | None = None
    collision: np.ndarray | None = None

    def labelled(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Both samples in a random order, and 1 for each row of the data. Weighted data are resampled by weight."""
        data = self.data if self.weights is None else self.data[resampled(self.weights, rng)]
        order = rng.permutation(len(data) + len(self.template))
        return np.concatenate([data, self.template])[order], (order < len(data)).astype(np.int64)

    def part(self, of_data: np.ndarray, of_template: np.ndarray) -> "TrainingEvents":
        """The rows in these two masks. Their weights are in units of an independent event, as a classifier needs."""
        collision = picked(self.collision, of_data)
        weights = classifier_weights(picked(self.weights, of_data), collision)
        return TrainingEvents(
            self.data.compress(of_data, 0), self.template.compress(of_template, 0), weights, collision
        )


class Classifier(Part):
    """The base of a classifier that tells a window's data from its template. Write `fit` and `score`.

    Each fit gets a fresh copy of the object, and only events that it has not seen are tested. So overfitting costs
    sensitivity, and cannot raise Z. A scan stores the class's name and arguments, which must be plain values.

    Example:
        >>> class Shift(sl.Classifier):
        ...     def fit(self, events, rng):
        ...         self.direction = np.average(events.data, 0, events.weights) - events.template.mean(0)
        ...
        ...     def score(self, z):
        ...         return z @ self.direction
        >>> options = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
        >>> sl.scan("runs/first", "results/shift", classifier=Shift(), **options)["windows"][0]["score_z"] > 0
        True

    Attributes:
        latent: Whether it sees the flow's latent space in place of the features. The background is a unit normal there.
        uses_template: Whether it learns from the template. If not, a search refuses any but the flow's.
        with_filters: Whether the scan also searches for filters, which may then give a window's Z.
        thread_safe: Whether fits may run side by side in threads. They must then draw from their `rng` alone.
        tie_break: The size of the noise that is added to each score. By default it is in the ninth digit.
        columns: The features that a fitted classifier uses, if not all. The features' ranking tries only these.
    """

    latent: bool = False
    uses_template: bool = True
    with_filters: bool = False
    thread_safe: bool = False
    tie_break: float | None = None
    columns: np.ndarray | None = None

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        """Learn where the data exceed the template. The global generators of NumPy and PyTorch are seeded too."""
        raise NotImplementedError

    def score(self, z: np.ndarray) -> np.ndarray:
        """A finite number for each row of `z` (n, d), which rises with p_data / p_template. Only the order counts."""
        raise NotImplementedError

    def sees_excess(self, events: TrainingEvents, rng: np.random.Generator) -> bool:
        """Whether these events are enough to learn from. If a quarter are, a scan tests the other three quarters.

        It is called before each `fit`, with the same events. By default it says no, and half of the events are tested.
        """
        return False

    def state(self) -> Arrays | None:
        """What `fit` has learned, as arrays of numbers. By default a scan stores the events instead, and fits again."""
        return None

    def restore(self, state: Arrays, features: int) -> None:
        """Become the fitted classifier that gave this `state`, for so many `features`."""
        raise NotImplementedError


ClassifierLike = str | Classifier | Any  # also an estimator of scikit-learn, a `LightningModule`, or the class of one
