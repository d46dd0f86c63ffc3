"""A window's classifiers, as they score any event and as they are stored."""

import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.collisions import looked_up
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, write_arrays
from sigma_lightning.migrations import results as migrations
from sigma_lightning.parts import describe_publicly, rebuild
from sigma_lightning.scoring.arrays import blob_arrays, groups, prefixed, stored_blob
from sigma_lightning.scoring.blobs.blob import Blob
from sigma_lightning.scoring.classifier import Arrays, Classifier
from sigma_lightning.scoring.coordinates import Coordinates, Encoder, to_levels, to_scores
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.methods.trees import Trees
from sigma_lightning.scoring.sequence import MappedEvents, ScorerSequence
from sigma_lightning.scoring.trained import TEMPLATE, Restored

FORMAT_VERSION = migrations.CLASSIFIER_VERSION


def _sequence(arrays: Arrays, features: int) -> ScorerSequence | None:
    """A file that names no classifier has trees. Folds that are fitted again name their template by a number."""
    if not (folds := [*map(dict, groups("fold", arrays))]):
        return None
    classifier = rebuild(json.loads(str(arrays["classifier"])), Classifier) if "classifier" in arrays else Trees()
    for fold in folds:
        if TEMPLATE in fold:
            fold[TEMPLATE] = arrays[f"template{fold[TEMPLATE]}"]
    scorers = tuple(Restored(classifier, fold, features) for fold in folds)
    return ScorerSequence(classifier, scorers, arrays["turns"], int(arrays["first"]), arrays["knots"])


def _sequence_arrays(sequence: ScorerSequence) -> Arrays:
    arrays = {"turns": sequence.turns, "first": np.array(sequence.first), "knots": sequence.knots}
    arrays["classifier"] = np.array(json.dumps(describe_publicly(sequence.classifier)))
    for number, scorer in enumerate(sequence.scorers):
        if TEMPLATE in (own := dict(scorer.arrays)):
            checksum = zlib.crc32(own[TEMPLATE].tobytes())  # most folds have the same, and it is stored once
            arrays[f"template{checksum}"], own[TEMPLATE] = own[TEMPLATE], np.array(checksum)
        arrays |= prefixed(f"fold{number}", own)
    return arrays


@dataclass(frozen=True)
class WindowClassifier:
    """The classifier that a window's test used: its sequence, or a filter.

    An event's own values pick its slice, so one that was trained on is known again. `moved` has the keys of the rows
    that followed their collision to another slice, and those slices, (2, n).
    """

    coordinates: Coordinates
    model: ScorerSequence | Blob
    seed: int
    moved: np.ndarray

    def __call__(self, features: np.ndarray, mass: np.ndarray, inside: np.ndarray | bool = True) -> np.ndarray:
        """Score events that lie `inside` the window, or else beside it."""
        return self.scores(self.mapped(features, mass), inside)

    def mapped(self, features: np.ndarray, mass: np.ndarray) -> MappedEvents:
        keys = EventKeys.of(features, mass, self.seed)
        return MappedEvents(self.coordinates(features, mass, keys), keys)

    def scores(self, events: MappedEvents, inside: np.ndarray | bool) -> np.ndarray:
        """The same for events that are `mapped` already."""
        z, keys = events.z, events.keys
        if isinstance(self.model, Blob):
            return np.log1p(self.model.excess(to_scores(to_levels(z) + 0.5)), dtype=float)
        slices = looked_up(self.moved[0], self.moved[1].astype(np.intp), keys.words, self.model.slices(keys, inside))
        return self.model(events, slices)

    def save(self, path: Path) -> None:
        arrays = {"format_version": np.array(FORMAT_VERSION), "seed": np.array(self.seed), "moved": self.moved}
        arrays |= (
            prefixed("filter0", blob_arrays(self.model))
            if isinstance(self.model, Blob)
            else _sequence_arrays(self.model)
        )
        write_arrays(path, **arrays, **self.coordinates.arrays())

    @classmethod
    def load(cls, path: Path, encoder: Callable[[], Encoder] | None = None) -> "WindowClassifier":
        """`encoder` is asked for the window's map to the latent space, if the classifier works there."""
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            check_format(arrays["format_version"].item(), FORMAT_VERSION, path)
            arrays = migrations.classifier(arrays)
            features = len(arrays["level_edges"])
            if not (model := _sequence(arrays, features) or next(map(stored_blob, groups("filter", arrays)), None)):
                raise ValueError("it has no classifier")
            loaded = cls(Coordinates.of_arrays(arrays), model, int(arrays["seed"]), arrays["moved"])
            restored = [] if isinstance(model, Blob) else [each for each in model.scorers if isinstance(each, Restored)]
            if not any(each.needs_fit for each in restored):
                loaded(np.zeros((1, features), np.float32), np.zeros((1, 1 + (loaded.coordinates.then is not None))))
                for each in restored:
                    each(np.zeros((1, features), np.float32))
        except (OSError, ValueError, TypeError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
            raise SigmaError(f"{path} is damaged or missing ({error}). Run `scan` again to restore it.") from error
        if isinstance(model, Blob) or not model.classifier.latent:
            return loaded
        assert encoder is not None
        return replace(loaded, coordinates=replace(loaded.coordinates, encode=encoder()))
