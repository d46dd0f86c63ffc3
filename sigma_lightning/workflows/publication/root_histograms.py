"""The counts and the fits of a scan, as ROOT histograms."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from sigma_lightning.inference.grids import Edges
from sigma_lightning.inference.limits.channels import category_name
from sigma_lightning.inference.limits.fitted_counts import FittedCounts
from sigma_lightning.workflows.publication.exported_window import ExportedWindow, valid_name
from sigma_lightning.workflows.publication.root_files import Histogram, write_root

Contents = Iterator[tuple[str, Edges, np.ndarray, np.ndarray]]  # of each histogram: its path, bins, sums and variances


def _fitted(folder: str, counts: FittedCounts) -> Contents:
    yield f"{folder}/data", counts.edges, counts.data, counts.data_variance
    yield f"{folder}/background", counts.edges, counts.background, counts.background_variance
    yield f"{folder}/signal", counts.edges, counts.signal, 0 * counts.signal


def _of_window(window: ExportedWindow) -> Contents:
    for kept, counts in window.counts.items():
        yield from _fitted(window.name + valid_name(f"/cut_{kept:g}") * (kept < 1), counts)
    region, layout = window.stored.region, window.stored.layout
    if categories := layout and layout.categories:
        for c, cuts in enumerate(pairwise([1, *categories.efficiencies, 0])):
            name, data, template = category_name(*cuts), region.unit * categories.data[c], categories.template[c]
            yield f"{window.name}/data_{name}", region.edges, data, region.unit * categories.weight_scales[c] * data
            yield f"{window.name}/flow_{name}", region.edges, template, template


def write_histograms(
    path: Path, spectrum: FittedCounts | None, windows: Sequence[ExportedWindow], labels: Sequence[str], blind: bool
) -> None:
    contents = [each for window in windows for each in _of_window(window)]
    histograms = {}
    for name, *own in [*contents, *(_fitted("spectrum", spectrum) if spectrum else ())]:
        histograms[name] = Histogram("pseudo-data of a blind scan" if blind else name.rpartition("/")[2], labels, *own)
    write_root(path, histograms)
