"""Figures of merit that need truth labels, and histograms with their pulls."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics import roc_curve

from sigma_lightning.scoring.trees import Classifier, held_out_scores

MIN_PASSING = 25  # fewer background events mean a relative error above 20%
REJECTIONS = np.logspace(0, 5, 101)

# The yardstick of template quality is fixed, so that AUCs compare across runs and settings.
YARDSTICK = Classifier(members=2, iterations=60, learning_rate=0.05, leaves=15, l2=0.0, boxes=0, balanced=True)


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
    """The `counts` (columns, bins) of a sample of so many `events`."""

    counts: list[list[int]]
    events: int


def supervised(config: Classifier) -> Classifier:
    """Settings for true signal against true background, where there is much more to learn."""
    return (
        config
        if config.early_stopping
        else replace(config, iterations=50, learning_rate=0.2, leaves=31, l2=10.0, boxes=0)
    )


def _stacked(positive: np.ndarray, negative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(len(positive) + len(negative)) < len(positive), np.concatenate([positive, negative])


def auc(positive: np.ndarray, negative: np.ndarray) -> float:
    """P(positive > negative), with a tie as a half. It needs no ROC curve."""
    positive, negative = np.sort(positive), np.sort(negative)
    return float(
        sum(np.searchsorted(negative, positive, side).mean() for side in ("left", "right")) / 2 / len(negative)
    )


def template_auc(template: np.ndarray, background: np.ndarray, seed: int, threads: int | None = None) -> float:
    """How well held-out trees tell a template from true background; 0.5 is perfect."""
    return auc(*held_out_scores(template, background, config=YARDSTICK, seed=seed, threads=threads))


def sic(signal: np.ndarray, background: np.ndarray) -> Sic:
    """The significance improvement of cuts on these scores."""
    false, true, _ = roc_curve(*_stacked(signal, background), drop_intermediate=False)
    trusted = false * len(background) >= MIN_PASSING - 1e-6
    efficiencies = 1 / REJECTIONS[len(background) / REJECTIONS >= MIN_PASSING]
    passing = 1e-3 * len(background)
    return Sic(
        sic_at_1e_3=float(np.interp(1e-3, false, true) / np.sqrt(1e-3)) if passing >= 1 else None,
        background_events_at_1e_3=passing,
        max_sic=float(np.max(true[trusted] / np.sqrt(false[trusted]))) if trusted.any() else None,
        sic_curve=(np.interp(efficiencies, false, true) / np.sqrt(efficiencies)).tolist(),
    )


def bin_edges(features: np.ndarray, bins: int = 40) -> list[list[float]]:
    """Even bins over the central 99.8% of each column."""
    return [
        np.histogram_bin_edges([], bins, tuple(np.quantile(column, [0.001, 0.999]))).tolist() for column in features.T
    ]


def histograms(features: np.ndarray, edges: list[list[float]]) -> Histograms:
    """Counts for each column, with the events beyond the range in the end bins."""
    columns = zip(features.T.astype(np.float64), edges, strict=True)
    counts = [np.histogram(column.clip(bins[0], bins[-1]), bins)[0].tolist() for column, bins in columns]
    return Histograms(counts, len(features))


def pulls(sample: np.ndarray, scale: float, reference: np.ndarray, independent: bool = True) -> np.ndarray:
    """(scale · sample - reference) / σ, with the Poisson errors of both where they are independent samples."""
    variance = scale * (sample + reference) if independent else reference
    return (scale * sample - reference) / np.sqrt(np.maximum(variance, 1))
