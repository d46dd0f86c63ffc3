"""Figures of merit that need truth labels, and histograms with their pulls."""

from dataclasses import dataclass, replace

import numpy as np

from sigma_lightning.data.plot_bins import plot_edges
from sigma_lightning.data.weights import effective_count, picked, total, weight_scale
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.trees.ensemble import held_out_scores
from sigma_lightning.thresholds import THRESHOLDS

REJECTIONS = np.logspace(0, 5, 101)

# The yardstick of template quality is fixed, so that AUCs compare across runs and settings.
YARDSTICK = ClassifierConfig(members=2, iterations=60, learning_rate=0.05, leaves=15, l2=0.0, boxes=0, balanced=True)


@dataclass(frozen=True)
class Sic:
    """ε_S / √ε_B: at ε_B = 1e-3, at its maximum, and at `REJECTIONS` up to the 20% cut-off.

    A figure for which too little background passes is None.
    """

    sic_at_1e_3: float | None
    background_events_at_1e_3: float
    max_sic: float | None
    sic_curve: list[float]


@dataclass(frozen=True)
class Histograms:
    """The `counts` (columns, bins) of so many `events`. With weights they are sums, and `grain` is the weight scale."""

    counts: list[list[float]]
    events: float
    grain: float | None = None


def supervised(config: ClassifierConfig) -> ClassifierConfig:
    """Settings for true signal against true background, where there is much more to learn."""
    return (
        config
        if config.early_stopping
        else replace(config, iterations=50, learning_rate=0.2, leaves=31, l2=10.0, boxes=0)
    )


def _stacked(positive: np.ndarray, negative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(len(positive) + len(negative)) < len(positive), np.concatenate([positive, negative])


def auc(positive: np.ndarray, negative: np.ndarray, weights: np.ndarray | None = None) -> float:
    """P(positive > negative), with a tie as a half. `weights` are those of the former. It needs no ROC curve."""
    order, negative = np.argsort(positive), np.sort(negative)
    below = sum(np.searchsorted(negative, positive[order], side) for side in ("left", "right"))
    return float(np.average(below, weights=picked(weights, order)) / 2 / len(negative))


def template_auc(
    template: np.ndarray,
    background: np.ndarray,
    seed: int,
    threads: int | None = None,
    weights: np.ndarray | None = None,
    collision: np.ndarray | None = None,
) -> float:
    """How well held-out trees tell a template from true background; 0.5 is perfect.

    `weights` and `collision` are the background's.
    """
    first, second = (template, background) if weights is None and collision is None else (background, template)
    scores = held_out_scores(
        first, second, config=YARDSTICK, seed=seed, threads=threads, weights=weights, collision=collision
    )
    return auc(scores[0], scores[1], weights)


def sic(
    signal: np.ndarray,
    background: np.ndarray,
    signal_weights: np.ndarray | None = None,
    background_weights: np.ndarray | None = None,
) -> Sic:
    """The significance improvement of cuts on these scores."""
    from sklearn.metrics import roc_curve  # only now, since it is slow to import

    samples = (signal, signal_weights), (background, background_weights)
    weights = np.concatenate([np.ones(len(scores)) if own is None else own / own.mean() for scores, own in samples])
    false, true, _ = roc_curve(*_stacked(signal, background), sample_weight=weights, drop_intermediate=False)
    events = effective_count(background, background_weights)
    trusted = false * events >= THRESHOLDS.evaluation.least_background - 1e-6
    efficiencies = 1 / REJECTIONS[events / REJECTIONS >= THRESHOLDS.evaluation.least_background]
    return Sic(
        sic_at_1e_3=float(np.interp(1e-3, false, true) / np.sqrt(1e-3)) if 1e-3 * events >= 1 else None,
        background_events_at_1e_3=1e-3 * events,
        max_sic=float(np.max(true[trusted] / np.sqrt(false[trusted]))) if trusted.any() else None,
        sic_curve=(np.interp(efficiencies, false, true) / np.sqrt(efficiencies)).tolist(),
    )


def bin_edges(features: np.ndarray, bins: int = 40) -> list[list[float]]:
    """The edges of a plot's bins for each column, over its central 99.8%."""
    return [plot_edges([column], bins, 0.001).tolist() for column in features.T]


def histograms(features: np.ndarray, edges: list[list[float]], weights: np.ndarray | None = None) -> Histograms:
    """Counts for each column, with the events beyond the range in the end bins."""
    columns = zip(features.T.astype(np.float64), edges, strict=True)
    counts = [np.histogram(x.clip(bins[0], bins[-1]), bins, weights=weights)[0].tolist() for x, bins in columns]
    return Histograms(counts, total(features, weights), None if weights is None else weight_scale(weights))


def pulls(
    sample: np.ndarray, scale: float, reference: np.ndarray, independent: bool = True, unit: float = 1.0
) -> np.ndarray:
    """(scale · sample - reference) / σ, with the Poisson errors of both where they are independent samples.

    `unit` is what one independent event of the reference weighs.
    """
    scale, reference = scale / unit, reference / unit
    variance = scale * (sample + reference) if independent else reference
    return (scale * sample - reference) / np.sqrt(np.maximum(variance, 1))
