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


def _stored(writing: Any, histogram: Histogram) -> Any:
    """A TH1 or a TH2. ROOT's first axis runs fastest."""
    sums, variances, edges = histogram.sums, histogram.variances, histogram.edges
    sizes, (x, *other), axes = [len(own) - 1 for own in edges], middles(edges).T, []
    contents, squares = (np.pad(each.astype(float).reshape(sizes), 1).T.ravel() for each in (sums, variances))
    for name, label, own in zip("xy", histogram.labels, edges, strict=False):
        uneven = None if np.allclose(np.diff(own), np.diff(own).mean(), rtol=1e-9, atol=0) else own.astype(">f8")
        axes.append(writing.to_TAxis(f"{name}axis", label, len(own) - 1, own[0], own[-1], uneven))
    moments = [sums.sum(), sums.sum(), variances.sum(), sums @ x, sums @ x**2]
    moments += [sums @ each for y in other for each in (y, y**2, x * y)]
    kind = writing.to_TH2x if other else writing.to_TH1x
    return kind(None, histogram.title, contents, *map(float, moments), squares, *axes)


def write_root(path: Path, histograms: Mapping[str, Histogram]) -> None:
    """Write histograms by their paths in the file."""
    uproot = require_uproot()
    with atomic(path) as temporary, temporary.open("w+b") as raw, uproot.recreate(raw) as file:
        file.update({name: _stored(uproot.writing.identify, each) for name, each in histograms.items()})
