"""One fit of any classifier: it is repeatable, its scores are checked, and it is stored as arrays alone."""

import copy
import json
import random
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from sigma_lightning.errors import SigmaError
from sigma_lightning.parts import calling, fresh, name_of
from sigma_lightning.scoring.classifier import Arrays, Classifier, TrainingEvents
from sigma_lightning.scoring.methods.trees import Trees

TEMPLATE = "_template"  # among the arrays. A classifier's own names have no underscore in front
_PROBES, _SAME_SCORE = 64, 1e-3  # so many events must get their scores again, to this share of the scores' spread


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators for a while, so that a classifier that draws from them repeats its fit."""
    import torch  # the trees do not wait for it

    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        random.seed(seed)
        np.random.seed(seed)
        stack.enter_context(torch.random.fork_rng([]))
        torch.default_generator.manual_seed(seed)
        yield


def _scores(model: Classifier, z: np.ndarray) -> np.ndarray:
    if not len(z):
        return np.zeros(0)
    with calling(model, "score"):
        scores = np.asarray(model.score(z.copy()), float)
    if scores.shape not in ((len(z),), (len(z), 1)):
        raise SigmaError(
            f"`score` of {name_of(model)} returns the shape {scores.shape} for {len(z):,} events. Return one number "
            "for each."
        )
    if broken := np.count_nonzero(~np.isfinite(scores)):
        raise SigmaError(
            f"`score` of {name_of(model)} returns NaN or infinity for {broken:,} of {len(z):,} events. Return finite "
            "numbers: clip a probability before its logarithm, or lower a learning rate."
        )
    return scores.ravel()


def used_columns(model: Classifier, features: int) -> np.ndarray:
    return np.arange(features) if model.columns is None else np.asarray(model.columns)


@dataclass(frozen=True)
class Trained:
    """A fitted `model`, with the `events` and the state of the generator that would give it `again`."""

    model: Classifier
    events: TrainingEvents
    again: str

    @classmethod
    def of(
        cls, classifier: Classifier, events: TrainingEvents, rng: np.random.Generator, if_excess: bool = False
    ) -> "Trained | None":
        """Fit a copy of the `classifier`. With `if_excess` there is no fit unless it sees one."""
        again, model = json.dumps(rng.bit_generator.state), fresh(classifier)
        own = events if type(model) is Trees else copy.deepcopy(events)  # any other may change them
        with ExitStack() as stack:
            if not model.thread_safe:
                stack.enter_context(_seeded(zlib.crc32(again.encode())))
            with calling(model, "sees_excess"):
                if not model.sees_excess(own, rng) and if_excess:
                    return None
            with calling(model, "fit"):
                model.fit(own, rng)
        return cls(model, events, again)

    @classmethod
    def fit(cls, classifier: Classifier, events: TrainingEvents, rng: np.random.Generator) -> "Trained":
        trained = cls.of(classifier, events, rng)
        assert trained is not None
        return trained

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return _scores(self.model, z)

    @property
    def arrays(self) -> Arrays:
        """The model's state, or else all that its fit needs. Some scores come with it, to check the outcome."""
        with calling(self.model, "state"):
            state = self.model.state()
            state = state if state is None else {str(name): np.asarray(each) for name, each in state.items()}
        if state is None:
            state = {f"_{name}": each for name, each in vars(self.events).items() if each is not None}
            state["_again"] = np.array(self.again)
        elif wrong := [name for name, each in state.items() if each.dtype.hasobject or name.startswith("_")]:
            raise SigmaError(
                f"`state` of {name_of(self.model)} cannot store {wrong[0]!r}. Give arrays of numbers, whose names do "
                "not start with an underscore."
            )
        probes = np.concatenate([self.events.data[: _PROBES // 2], self.events.template[: _PROBES // 2]])
        return {**state, "_probes": probes, "_scores": self(probes)}


@dataclass(frozen=True)
class Restored:
    """A `classifier` as the `arrays` of a `Trained` one have it. Any fit waits until a score is asked for."""

    classifier: Classifier
    arrays: Arrays
    features: int

    @property
    def needs_fit(self) -> bool:
        return TEMPLATE in self.arrays

    def _fitted_again(self) -> Classifier:
        rng, arrays = np.random.default_rng(), self.arrays
        rng.bit_generator.state = json.loads(str(arrays["_again"]))
        events = TrainingEvents(arrays["_data"], arrays[TEMPLATE], arrays.get("_weights"), arrays.get("_collision"))
        with threadpool_limits(1):  # as in the scan's job
            return Trained.fit(self.classifier, events, rng).model

    @cached_property
    def model(self) -> Classifier:
        if self.needs_fit:
            model = self._fitted_again()
        else:
            with calling(model := fresh(self.classifier), "restore"):
                model.restore({name: each for name, each in self.arrays.items() if name[0] != "_"}, self.features)
        if (then := self.arrays.get("_scores")) is not None:
            margin = _SAME_SCORE * then.std() + 1e-6 * np.abs(then)
            if (np.abs(_scores(model, self.arrays["_probes"]) - then) > margin).any():
                raise SigmaError(
                    f"{name_of(model)} does not give the same scores again. If its code or its libraries have "
                    "changed, run `scan` again. Otherwise "
                    + (
                        "draw its random numbers from `rng`, or give it `state` and `restore`."
                        if self.needs_fit
                        else "let `state` and `restore` cover all that `score` needs."
                    )
                )
        return model

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return _scores(self.model, z) if len(z) else np.zeros(0)
