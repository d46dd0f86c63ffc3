"""Pseudo-experiments without a signal, in one window and its sidebands.

The masses follow the spectrum's background. The features are the template's, in normal scores, reweighted by how the
data differ from the flow in each sideband, and by a line in the mass between the two. Neither can hold a peak.
"""

from dataclasses import dataclass

import numpy as np

from sigma_lightning.inference.categories import Categories, category_of, supported
from sigma_lightning.inference.category_fit import WORST_FACTOR
from sigma_lightning.inference.compact.evidence import Compact
from sigma_lightning.inference.compact.sample import Sample
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.scoring.coordinates import to_levels
from sigma_lightning.scoring.sequence import Ranker, ranks_in_sequence
from sigma_lightning.scoring.trees import Classifier

MODEL_OVERSAMPLE = 2  # the flow's own events for each data event


@dataclass(frozen=True)
class Pool:
    """Template events `z` (n, d), and the `log_mismatch` (2, n) that each would have in the two sidebands."""

    z: np.ndarray
    log_mismatch: np.ndarray

    def shared(self) -> "Pool":
        """With only the mismatch that both sidebands have, so that a signal in one of them does not enter."""
        return Pool(self.z, np.tile(np.median([*self.log_mismatch, np.zeros(len(self.z))], axis=0), (2, 1)))

    @property
    def chances(self) -> np.ndarray:
        """Of being drawn, (3, n): as data below the window, as data above it, and as an event of the flow."""
        ratios = np.exp([*self.log_mismatch.clip(-np.log(WORST_FACTOR), np.log(WORST_FACTOR)), np.zeros(len(self.z))])
        return ratios / ratios.sum(1, keepdims=True)

    def as_data(self, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Events that are like those above the window with these chances, and else like those below it."""
        side, rows = rng.random(len(upper)) < upper, np.empty(len(upper), int)
        for which, chances in enumerate(self.chances[:2]):
            rows[side == which] = rng.permutation(
                np.repeat(np.arange(len(self.z)), rng.multinomial(np.sum(side == which), chances))
            )
        return self.z.take(rows, axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Events of the flow."""
        return self.z.take(rng.integers(len(self.z), size=count), axis=0)


@dataclass(frozen=True)
class Experiment:
    """The `categories` as drawn, their `means` for the same classifiers, and the window's events: `ranks` and `z`."""

    categories: Categories
    means: Categories
    ranker: Ranker
    ranks: np.ndarray
    z: np.ndarray


def _upper_share(smooth: Smooth) -> np.ndarray:
    """In each bin: a line that is 0 at the lower sideband's mean mass, and 1 at the upper one's."""
    centres = smooth.region.centres
    low, high = (np.average(centres[side], weights=smooth.means[side] + 1e-12) for side in smooth.sides)
    return (centres - low) / (high - low)


def _in_categories(smooth: Smooth, efficiencies: tuple[float, ...], *tables: np.ndarray) -> Categories:
    """From the data, the template and all events, as counts of equal events."""
    (data, template, events), grain = tables, smooth.region.grain
    grains = None if np.all(grain == 1) else np.broadcast_to(grain, data.shape)
    return Categories(efficiencies, data * grain, template, events * grain, grains)


def experiment(
    smooth: Smooth,
    pool: Pool,
    spectrum: np.ndarray,
    reference: np.ndarray,
    config: Classifier,
    rng: np.random.Generator,
    added: np.ndarray | None = None,
) -> Experiment:
    """Draw the window's events, train the scan's classifiers on them, and count them by mass and score.

    A sideband's events teach nothing, so only their counts are drawn, with the shares that the whole pool has.

    Args:
        smooth: The window.
        pool: Where its features come from.
        spectrum: The number of events in each bin.
        reference: The template that the classifiers tell the events from.
        config: The classifier.
        rng: The source of everything.
        added: Events that teach the classifiers like the others, but are not counted.
    """
    inside, upper, chances = smooth.region.inside, _upper_share(smooth), pool.chances
    bins = np.repeat(np.flatnonzero(inside), spectrum[inside])
    z, model = pool.as_data(upper[bins], rng), pool.draw(MODEL_OVERSAMPLE * len(bins), rng)
    ranks = ranks_in_sequence(z if added is None else np.concatenate([z, added]), reference, model, config, rng)
    own = ranks.data[: len(bins)]
    efficiencies = supported(np.isfinite(own).sum())
    shape = len(efficiencies) + 1, len(inside)

    stages = [
        share * np.array([np.bincount(category_of(ranked, efficiencies), each, shape[0]) for each in chances])
        for share, ranked in ranks.beside.by_stage(pool.z, rng)
    ]
    below, above, of_flow = np.sum(stages, axis=0)
    shares = (np.outer(1 - upper, below) + np.outer(upper, above)).clip(0)
    shares /= shares.sum(1, keepdims=True)

    def counted(ranked: np.ndarray, places: np.ndarray, beside: np.ndarray) -> np.ndarray:
        table, tested = np.where(inside, 0, beside.T), np.isfinite(ranked)
        np.add.at(table, (category_of(ranked[tested], efficiencies), places[tested]), 1)
        return table

    data = counted(own, bins, rng.multinomial(spectrum, shares))
    sampled = rng.multinomial(MODEL_OVERSAMPLE * spectrum, of_flow / of_flow.sum())
    template = counted(ranks.model, np.tile(bins, MODEL_OVERSAMPLE), sampled)
    means = smooth.means * np.where(inside, ranks.beside.tested, 1) * shares.T
    return Experiment(
        _in_categories(smooth, efficiencies, data, template, spectrum),
        _in_categories(smooth, efficiencies, means, np.outer(of_flow, MODEL_OVERSAMPLE * smooth.means), smooth.means),
        ranks.beside,
        own,
        z,
    )


def compact_search(
    smooth: Smooth,
    pool: Pool,
    spectrum: np.ndarray,
    pseudo: Experiment,
    reference: np.ndarray,
    step: float,
    rng: np.random.Generator,
) -> Compact | None:
    """The filters of an `experiment` with this `spectrum` and `reference`, in a scan with this `step`."""
    region = smooth.region
    inside, beside = (np.repeat(np.flatnonzero(rows), spectrum[rows]) for rows in (region.inside, ~region.inside))
    if not len(inside):
        return None
    data = np.concatenate([pseudo.z, pool.as_data(_upper_share(smooth)[beside], rng)])
    bins = np.r_[inside, beside], np.resize(rng.permutation(inside), len(reference))
    return Compact.search(
        region, Sought.of(region, step), Sample.of(region, [*map(to_levels, (data, reference))], bins), rng
    )
