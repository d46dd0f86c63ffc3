"""Forests, blobs and lists of things as named arrays, which a file can hold without any pickle."""

from collections.abc import Iterator

import numpy as np

from sigma_lightning.scoring.blobs.blob import Blob
from sigma_lightning.scoring.classifier import Arrays
from sigma_lightning.scoring.trees.boosting import Forest
from sigma_lightning.scoring.trees.tree import Split, Tree, split_table


def prefixed(prefix: str, arrays: Arrays) -> dict[str, np.ndarray]:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def groups(kind: str, arrays: Arrays) -> Iterator[Arrays]:
    """The arrays under `kind0.`, under `kind1.`, and so on."""
    for number in range(len(arrays)):
        prefix = f"{kind}{number}."
        if not (group := {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}):
            return
        yield group


def forest_arrays(forest: Forest) -> Arrays:
    return {
        "constant": np.array(forest.constant),
        "sizes": np.array([len(tree.splits) for tree in forest.trees]),
        "splits": split_table(forest.trees),
        "values": np.concatenate([tree.values for tree in forest.trees]),
    }


def stored_forest(arrays: Arrays, features: int) -> Forest:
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


def blob_arrays(blob: Blob) -> Arrays:
    return {name: np.array(value) for name, value in vars(blob).items()}


def stored_blob(arrays: Arrays) -> Blob:
    return Blob(
        arrays["columns"], float(arrays["log_height"]), arrays["centre"], arrays["width"], float(arrays["gain"])
    )
