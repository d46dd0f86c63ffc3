"""What is measured and shown of a compact excess, once its test is done. The filter was fitted to these events."""

from dataclasses import replace

import numpy as np

from sigma_lightning.inference.bins import SHAPE_ERROR, Shape
from sigma_lightning.inference.compact import filters
from sigma_lightning.inference.compact.likelihood import FilterFit
from sigma_lightning.inference.compact.sample import BANDS
from sigma_lightning.inference.cuts import Cut, Passing
from sigma_lightning.inference.likelihood import signed_root
from sigma_lightning.inference.lineshape import size_error
from sigma_lightning.inference.settings import CHECK_LEVEL
from sigma_lightning.scoring.blob import Blob

_CUTS = 6, 4, 2  # in bands, ever tighter
_FAINTEST = 1e-3  # of a blob's height, which stands in for a deficit


def blob_of(test: FilterFit) -> Blob:
    """The filter, with the height of the fitted excess over the background in the window."""
    profiles, fit, rows = test.candidate.profiles, test.best, test.in_window
    excess, background = (each.reshape(len(test.bands), -1)[:, rows].sum(1) for each in (fit.total, fit.background))
    height = (excess - background).sum() / max(background @ test.heights, _FAINTEST)
    columns = np.flatnonzero(profiles)
    own = filters.CENTRE[profiles[columns]], filters.WIDTH[profiles[columns]]
    return Blob(columns, float(np.log(max(height, _FAINTEST))), *own, (test.null.deviance - fit.deviance) / 2)


def _cut(test: FilterFit, threshold: float) -> Cut:
    """From the test of a single band."""
    region, fit, shape, inside = test.region, test.best, test.candidate.shape, test.in_window
    passing, failing = test.candidate.counts[:, test.used]
    bins = np.flatnonzero(test.used[: len(region.centres)])  # the data's come first
    own, unit = slice(len(bins)), region.unit * region.grains(bins)
    events, counts, background, total = (
        unit * each[own] for each in (passing + failing, passing, fit.background, fit.total)
    )
    inside, sampled = inside[own], slice(len(bins), None)
    share = background[inside].sum() / max(events[inside].sum(), 1e-300)
    observed = counts[inside].sum()
    return Cut(
        efficiency=float(f"{share:.2g}"),
        z=signed_root(test.null, fit),
        signal=region.unit * (1 - share) * fit.strength,
        signal_error=region.unit * (1 - share) * size_error(fit, shape, test.signal),
        observed=round(observed) if (unit == 1).all() else float(observed),
        expected=float(background[inside].sum()),
        expected_error=float(unit[inside].mean() * fit.background_error(np.flatnonzero(inside))),
        nominal=float(events[inside].sum() * passing[sampled].sum() / max(1, (passing + failing)[sampled].sum())),
        passing=Passing(region.centres[bins], counts, background, total, unit * test.candidate.grains[0]),
        threshold=threshold,
    )


def _single(test: FilterFit, shape: Shape) -> dict[int, FilterFit]:
    candidate = replace(test.candidate, shape=shape)
    tests = {bands: replace(test, candidate=candidate.cut(bands)) for bands in _CUTS}
    return {bands: own for bands, own in tests.items() if len(own.bands) and own.in_window.any()}


def is_described(test: FilterFit, shape: Shape) -> bool:
    """Whether the usual drift and a peak of this shape describe the events after each cut. Its size is free in each."""
    return all(own.best.goodness(SHAPE_ERROR).p > CHECK_LEVEL / len(_CUTS) for own in _single(test, shape).values())


def filter_cuts(test: FilterFit, shape: Shape, blob: Blob) -> list[Cut]:
    """The fits of a peak with this shape after ever tighter cuts on the blob's score."""
    scores = np.logaddexp(0, blob.log_height - BANDS / 2).tolist()
    return [_cut(own, scores[bands - 1]) for bands, own in _single(test, shape).items()]
