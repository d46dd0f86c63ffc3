"""A window's counts and its fitted background, as ROOT histograms."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sigma_lightning.inference.grids import Edges, middles, rebinned
from sigma_lightning.inference.limits.channels import category_name
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.workflows.searches.counts_file import StoredWindow

_ROUNDING = 1e-6  # of a bin's width


def window_histograms(search: SpectrumSearch, counted: StoredWindow) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each histogram's name, contents and variances. The background has all peaks but the window's own.

    In a bin that the fit has left out the background is free, so the data are its estimate.
    """
    region = counted.region
    spectrum = search.spectrum
    same = search.same_as(search.probe(counted.shape.mass, counted.shape.width))
    sums, variances = region.unit * counted.counts, region.unit**2 * region.weight_scale * counted.counts
    yield "data", sums, variances
    cells = search.fit.model.without([same] if same else []).events() * spectrum.spread(spectrum.exposed)
    left_out = np.any([~spectrum.used, *search.unconverged], axis=0)
    free = rebinned(spectrum.edges, left_out.astype(float), region.bounds) > _ROUNDING
    yield (
        "background",
        np.where(free, sums, rebinned(spectrum.cells, cells, region.bounds)),
        np.where(free, variances, 0),
    )
    if categories := counted.layout and counted.layout.categories:
        for c, cuts in enumerate(pairwise([1, *categories.efficiencies, 0])):
            name, data = category_name(*cuts), categories.data[c]
            yield f"data_{name}", region.unit * data, region.unit**2 * categories.weight_scales[c] * data
            yield f"flow_{name}", categories.template[c], categories.template[c]


def root_histogram(
    writing: Any, title: str, labels: list[str], edges: Edges, sums: np.ndarray, variances: np.ndarray
) -> Any:
    """A TH1 or a TH2. ROOT's first axis runs fastest."""
    sizes, (x, *other) = [len(own) - 1 for own in edges], middles(edges).T
    contents, squares = (np.pad(each.astype(float).reshape(sizes), 1).T.ravel() for each in (sums, variances))
    axes = [writing.to_TAxis(f"{'xy'[a]}axis", labels[a], sizes[a], own[0], own[-1]) for a, own in enumerate(edges)]
    moments = (
        sums.sum(),
        sums.sum(),
        variances.sum(),
        sums @ x,
        sums @ x**2,
        *(sums @ v for y in other for v in (y, y**2, x * y)),
    )
    return (writing.to_TH2x if other else writing.to_TH1x)(None, title, contents, *map(float, moments), squares, *axes)
