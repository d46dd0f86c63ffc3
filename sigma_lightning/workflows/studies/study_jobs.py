"""What the jobs of a study compute. Each returns plain values."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.dataset import load_dataset
from sigma_lightning.data.events import Events
from sigma_lightning.data.source import Source
from sigma_lightning.data.window import Window
from sigma_lightning.report.study_results import ClassifierTest, LogWeights, Shapes
from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.trees.ensemble import held_out_scores
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.searches.comparison import compare, comparison_record, in_window

LOG_WEIGHT_EDGES = np.linspace(-1, 1, 81).tolist()


def _background_in(extra: Events, window: Window) -> np.ndarray:
    events = in_window(extra, window)
    return events.features if events.label is None else events.features[~events.label]


def iad_size(extra: Events, window: Window) -> int:
    """The number of events in the template of the idealised anomaly detector (IAD)."""
    return round(THRESHOLDS.studies.iad_share * len(_background_in(extra, window)))


def split_extra(extra: Events, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The extra background in the window: the part to train on and the part to evaluate on."""
    shuffled = np.random.RandomState(0).permutation(_background_in(extra, window))
    train, test = np.split(shuffled, [round(THRESHOLDS.studies.iad_share * len(shuffled))])
    return train, test


def _extra(source: Source, path: str | None, window: Window) -> tuple[np.ndarray | None, np.ndarray | None]:
    return (None, None) if path is None else split_extra(source.read([path]), window)


def template_job(
    folder: Path,
    source: Source,
    window: Window,
    config: ClassifierConfig,
    extra: str | None,
    draw: LazyTemplate,
    blobs: bool,
) -> dict[str, Any]:
    """The data of `source` against a template from a run, which the ablation fits to other events."""
    drawn = draw()
    template, seconds = drawn.features, drawn.provenance["seconds"]
    result = compare(
        load_dataset(source), window, template, config, source.seed, 1, _extra(source, extra, window)[1], blobs
    )
    return {**comparison_record(result), "sampling_seconds": seconds}


def iad_job(
    folder: Path, source: Source, window: Window, config: ClassifierConfig, extra: str, blobs: bool
) -> dict[str, Any]:
    """The data against true background as their template: the idealised anomaly detector."""
    train, test = _extra(source, extra, window)
    assert train is not None
    return comparison_record(compare(load_dataset(source), window, train, config, source.seed, 1, test, blobs))


def supervised_job(
    folder: Path, source: Source, window: Window, config: ClassifierConfig, extra: str | None
) -> dict[str, Any]:
    """All injectable signal against true background: the extra background if there is any, else the data's."""
    dataset = load_dataset(source)
    assert dataset.injectable is not None and dataset.reserved is not None
    background, test = _extra(source, extra, window)
    if background is None:
        data = in_window(dataset.events, window)
        assert data.label is not None
        background = data.features[~data.label]
    signal, reserved = (in_window(events, window).features for events in (dataset.injectable, dataset.reserved))
    others = [reserved, *([] if test is None else [test])]
    scores = held_out_scores(signal, background, others, config=metrics.supervised(config), seed=source.seed, threads=1)
    return to_record(metrics.sic(scores[2], scores[1 if test is None else 3]))


def classifier_test_job(
    folder: Path,
    source: Source,
    window: Window,
    config: ClassifierConfig,
    extra: str | None,
    draw: LazyTemplate,
) -> dict[str, Any]:
    """A template against true background: the AUC, the weights p_template / p_background, and who has large ones."""
    dataset = load_dataset(source)
    data = in_window(dataset.events, window)
    assert data.label is not None and dataset.injectable is not None
    background = _extra(source, extra, window)[1]
    background = data.features[~data.label] if background is None else background
    template = draw().features[: len(background)]
    config = replace(config, boxes=0)
    sampled, true = held_out_scores(template, background, config=config, seed=source.seed, threads=1)
    edges = metrics.bin_edges(data.features)
    signal = dataset.injectable.features[window.contains(dataset.injectable.mass)]
    groups = template[sampled > THRESHOLDS.studies.log_weight_cut], background, signal
    weights = metrics.histograms(sampled[:, None], [LOG_WEIGHT_EDGES])
    test = ClassifierTest(
        auc=metrics.auc(sampled, true),
        log_weight=LogWeights(LOG_WEIGHT_EDGES, weights.counts, weights.events),
        cut=THRESHOLDS.studies.log_weight_cut,
        histograms=Shapes(edges, *(metrics.histograms(group, edges) for group in groups)),
    )
    return to_record(test)
