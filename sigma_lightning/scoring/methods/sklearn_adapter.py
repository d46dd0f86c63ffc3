"""Any estimator of scikit-learn as a `Classifier`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier, is_outlier_detector, is_regressor

from sigma_lightning.data.weights import resampled
from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import class_path, parameters, plain, rebuild, remember
from sigma_lightning.scoring.classifier import Classifier, TrainingEvents

_SURE = 1e-12  # a probability stays this far from 0 and 1


def _described(value: Any, name: str) -> Any:
    """An estimator as plain values, with those inside it. Arguments that are still their default are left out."""
    if isinstance(value, tuple):
        return {"tuple": _described(list(value), name)}
    if isinstance(value, list):
        return [_described(each, name) for each in value]
    if not isinstance(value, BaseEstimator):
        return plain(value, name)
    remember([cls := type(value)])
    defaults = {key: each.default for key, each in parameters(cls).items()}
    given = {key: each for key, each in value.get_params(deep=False).items() if each is not defaults.get(key)}
    arguments = {key: _described(each, f"The argument {key} of {cls.__name__}") for key, each in given.items()}
    return {"class_path": class_path(cls), "init_args": arguments}


def _made(value: Any) -> Any:
    if isinstance(value, list):
        return [_made(each) for each in value]
    if not isinstance(value, Mapping) or not {"class_path", "tuple"} & value.keys():
        return value
    if "tuple" in value:
        return tuple(_made(value["tuple"]))
    arguments = {key: _made(each) for key, each in value.get("init_args", {}).items()}
    if arguments.get("memory") is not None:
        raise SigmaError("An estimator's `memory` loads pickles, which can run code. Leave that argument out.")
    return rebuild({**value, "init_args": arguments}, BaseEstimator)


class SklearnClassifier(Classifier):
    """An estimator of scikit-learn, or one with its interface. A search wraps a bare estimator in this by itself.

    A classifier or a regressor learns 1 for data and 0 for the template. An outlier detector learns the template. A
    density is fitted to each of the two, and the score is their ratio. No pickle is stored: `score` fits it again.

    Example:
        >>> from sklearn.neighbors import KNeighborsClassifier
        >>> sl.SklearnClassifier(KNeighborsClassifier(50), latent=True).latent
        True

    Args:
        estimator: An estimator or a pipeline. Its arguments must be plain values or other estimators.
        latent: Let it see the flow's latent space in place of the features.
    """

    def __init__(self, estimator: Any, latent: bool = False) -> None:
        if not isinstance(estimator, BaseEstimator | Mapping):
            raise SigmaError(f"{estimator!r} is no estimator of scikit-learn. Derive a sigma_lightning.Classifier.")
        self.estimator = _made(
            _described(estimator, "The estimator") if isinstance(estimator, BaseEstimator) else estimator
        )
        self._made_with = (), {"estimator": _described(self.estimator, "The estimator"), "latent": latent}
        self.adapted, self.latent = type(self.estimator), latent
        self._is_supervised = is_classifier(self.estimator) or is_regressor(self.estimator)
        if not self._is_supervised and not hasattr(self.estimator, "score_samples"):
            raise SigmaError(
                f"{self.adapted.__name__} gives new events no score. Take a classifier, a regressor, or an estimator "
                "with `score_samples`."
            )

    def fit(self, events: TrainingEvents, rng: np.random.Generator) -> None:
        if self._is_supervised:
            self.estimator.fit(*events.labelled(rng))
            return
        self.estimator.fit(events.template)
        if not is_outlier_detector(self.estimator):
            data = events.data if events.weights is None else events.data[resampled(events.weights, rng)]
            self._of_data = clone(self.estimator).fit(data)

    def score(self, z: np.ndarray) -> np.ndarray:
        if not self._is_supervised:
            of_data = 0 if is_outlier_detector(self.estimator) else self._of_data.score_samples(z)
            return of_data - self.estimator.score_samples(z)
        if hasattr(self.estimator, "decision_function"):
            return self.estimator.decision_function(z)
        if hasattr(self.estimator, "predict_proba"):
            chance = self.estimator.predict_proba(z)[:, 1].astype(float).clip(_SURE, 1 - _SURE)
            return np.log(chance) - np.log1p(-chance)
        return self.estimator.predict(z)
