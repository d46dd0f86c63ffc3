"""A window's classifiers, as they score any event and as they are stored."""

import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sigma_lightning.data.collisions import looked_up
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, write_arrays
from sigma_lightning.migrations import results as migrations
from sigma_lightning.scoring.blobs.blob import Blob
from sigma_lightning.scoring.blobs.mixture import BlobMixture
from sigma_lightning.scoring.coordinates import Coordinates, to_levels, to_scores
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.loops import NO_SPLIT, Split, Tree
from sigma_lightning.scoring.scorer import Scorer
from sigma_lightning.scoring.sequence import MappedEvents, ScorerSequence
from sigma_lightning.scoring.trees.boosting import Forest

FORMAT_VERSION = migrations.CLASSIFIER_VERSION
Arrays = Mapping[str, np.ndarray]


def _prefixed(prefix: str, arrays: Arrays) -> dict[str, np.ndarray]:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def _groups(kind: str, arrays: Arrays) -> Iterator[Arrays]:
    """The arrays under `kind0.`, under `kind1.`, and so on."""
    for number in range(len(arrays)):
        prefix = f"{kind}{number}."
        if not (group := {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}):
            return
        yield group


def _forest_arrays(forest: Forest) -> Arrays:
    return {
        "constant": np.array(forest.constant),
        "sizes": np.array([len(tree.splits) for tree in forest.trees]),
        "splits": np.array([split for tree in forest.trees for split in tree.splits], int).reshape(-1, len(NO_SPLIT)),
        "values": np.concatenate([tree.values for tree in forest.trees]),
    }


def _forest(arrays: Arrays, features: int) -> Forest:
    """Rebuild a stored forest. Compiled code follows the splits, so each is checked."""
    ends, trees = arrays["sizes"].cumsum()[:-1], []
    leaves = np.split(arrays["values"].astype(float), ends + np.arange(1, len(ends) + 1))
    for rows, values in zip(np.split(arrays["splits"].astype(int), ends), leaves, strict=True):
        splits = tuple(Split(*row) for row in rows.tolist())
        valid = (0 <= s.leaf < s.to == k and 0 <= s.feature < features for k, s in enumerate(splits, 1))
        if values.shape != (len(splits) + 1,) or not all(valid):
            raise ValueError("a tree is not valid")
        trees.append(Tree(splits, values))
    return Forest(float(arrays["constant"]), tuple(trees))


def _blob_arrays(blob: Blob) -> Arrays:
    return {name: np.array(value) for name, value in vars(blob).items()}


def _blob(arrays: Arrays) -> Blob:
    return Blob(
        arrays["columns"], float(arrays["log_height"]), arrays["centre"], arrays["width"], float(arrays["gain"])
    )


def _scorer_arrays(scorer: Scorer) -> Arrays:
    arrays = {"log_odds": np.array(scorer.log_odds), "columns": scorer.columns}
    for number, forest in enumerate(scorer.trees):
        arrays |= _prefixed(f"forest{number}", _forest_arrays(forest))
    for number, blob in enumerate(scorer.blobs.blobs if scorer.blobs else ()):
        arrays |= _prefixed(f"blob{number}", _blob_arrays(blob))
    return arrays


def _scorer(arrays: Arrays, features: int) -> Scorer:
    blobs = tuple(map(_blob, _groups("blob", arrays)))
    forests = tuple(_forest(each, len(arrays["columns"])) for each in _groups("forest", arrays))
    if not forests:
        raise ValueError("a fold has no trees")
    return Scorer(
        BlobMixture(blobs, features) if blobs else None, forests, float(arrays["log_odds"]), arrays["columns"]
    )


def _sequence(arrays: Arrays, features: int) -> ScorerSequence | None:
    if not (scorers := tuple(_scorer(group, features) for group in _groups("fold", arrays))):
        return None
    return ScorerSequence(scorers, arrays["turns"], int(arrays["first"]), arrays["knots"])


@dataclass(frozen=True)
class WindowClassifier:
    """The classifier that a window's test used: the trees, or a filter.

    An event's own values pick its slice, so one that was trained on is known again. `moved` has the keys of the rows
    that followed their collision to another slice, and those slices, (2, n).
    """

    coordinates: Coordinates
    model: ScorerSequence | Blob
    seed: int
    moved: np.ndarray

    def __call__(self, features: np.ndarray, mass: np.ndarray, inside: np.ndarray | bool = True) -> np.ndarray:
        """Score events that lie `inside` the window, or else beside it."""
        keys = EventKeys.of(features, mass, self.seed)
        z = self.coordinates(features, mass, keys)
        if isinstance(self.model, Blob):
            return np.log1p(self.model.excess(to_scores(to_levels(z) + 0.5)), dtype=float)
        slices = looked_up(self.moved[0], self.moved[1].astype(np.intp), keys.words, self.model.slices(keys, inside))
        return self.model(MappedEvents(z, keys), slices)

    def save(self, path: Path) -> None:
        arrays = {"format_version": np.array(FORMAT_VERSION), "seed": np.array(self.seed), "moved": self.moved}
        if isinstance(self.model, Blob):
            arrays |= _prefixed("filter0", _blob_arrays(self.model))
        else:
            arrays |= {"turns": self.model.turns, "first": np.array(self.model.first), "knots": self.model.knots}
            for number, scorer in enumerate(self.model.scorers):
                arrays |= _prefixed(f"fold{number}", _scorer_arrays(scorer))
        write_arrays(path, **arrays, **self.coordinates.arrays())

    @classmethod
    def load(cls, path: Path) -> "WindowClassifier":
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            check_format(arrays["format_version"].item(), FORMAT_VERSION, path)
            arrays = migrations.classifier(arrays)
            features = len(arrays["level_edges"])
            if not (model := _sequence(arrays, features) or next(map(_blob, _groups("filter", arrays)), None)):
                raise ValueError("it has no classifier")
            loaded = cls(Coordinates.of_arrays(arrays), model, int(arrays["seed"]), arrays["moved"])
            loaded(np.zeros((1, features), np.float32), np.zeros((1, 1 + (loaded.coordinates.then is not None))))
        except (OSError, ValueError, TypeError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
            raise SigmaError(f"{path} is damaged or missing ({error}). Run `scan` again to restore it.") from error
        return loaded
