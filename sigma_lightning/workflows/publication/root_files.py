"""Histograms in a ROOT file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sigma_lightning.errors import require
from sigma_lightning.files import atomic
from sigma_lightning.inference.grids import Edges, middles


def require_uproot() -> ModuleType:
    return require("uproot", "root", "Writing ROOT files and datacards")


@dataclass(frozen=True)
class Histogram:
    """The `sums` in the bins between the `edges`, flat in C order, with their `variances` and the axes' `labels`."""

    title: str
    labels: Sequence[str]
    edges: Edges
    sums: np.ndarray
    variances: np.ndarray


def _axes(writing: Any, histogram: Histogram) -> tuple[list[Any], np.ndarray]:
    """A histogram's axes, and the middles of its bins along each."""
    axes = []
    for name, label, own in zip("xy", histogram.labels, histogram.edges, strict=False):
        uneven = None if np.allclose(np.diff(own), np.diff(own).mean(), rtol=1e-9, atol=0) else own.astype(">f8")
        axes.append(writing.to_TAxis(f"{name}axis", label, len(own) - 1, own[0], own[-1], uneven))
    return axes, middles(histogram.edges).T


def _stored(writing: Any, histogram: Histogram, axes: list[Any], places: np.ndarray) -> Any:
    """A TH1 or a TH2. ROOT's first axis runs fastest."""
    sums, variances, sizes = histogram.sums, histogram.variances, [len(own) - 1 for own in histogram.edges]
    (x, *other), padded = places, np.zeros((2, *np.add(sizes, 2)))
    padded[:, *[slice(1, -1)] * len(sizes)] = np.reshape([sums, variances], (2, *sizes))
    contents, squares = (each.T.ravel() for each in padded)
    moments = [sums.sum(), sums.sum(), variances.sum(), sums @ x, sums @ x**2]
    moments += [sums @ each for y in other for each in (y, y**2, x * y)]
    kind = writing.to_TH2x if other else writing.to_TH1x
    return kind(None, histogram.title, contents, *map(float, moments), squares, *axes)


def write_root(path: Path, histograms: Mapping[str, Histogram]) -> None:
    """Write histograms by their paths in the file."""
    uproot, axes, stored = require_uproot(), {}, {}
    for name, each in histograms.items():
        if (key := (id(each.edges), *each.labels)) not in axes:  # a datacard has hundreds with the same bins
            axes[key] = _axes(uproot.writing.identify, each)
        stored[name] = _stored(uproot.writing.identify, each, *axes[key])
    with atomic(path) as temporary, temporary.open("w+b") as raw, uproot.recreate(raw) as file:
        file.update(stored)
