"""What a classifier of data against one template shows."""

from dataclasses import dataclass

from sigma_lightning.scoring.counting import Count
from sigma_lightning.scoring.importance import Importance
from sigma_lightning.scoring.metrics import Histograms, Sic


@dataclass(frozen=True)
class Samples:
    """The features of each sample in common bins. `background` is the data's, where labels tell it apart."""

    edges: list[list[float]]
    data: Histograms
    template: Histograms
    background: Histograms | None = None


@dataclass(frozen=True)
class Truth:
    """The figures that need labels.

    Attributes:
        signal_events: The signal among the window's data.
        auc: The template against the true background.
        closure: Background passing over expected at an efficiency of 1e-2, if the template supports that cut.
        sic: None without signal to measure it on.
        evaluation_signal: The signal events on which it is measured.
    """

    signal_events: int
    auc: float
    closure: float | None
    sic: Sic | None
    evaluation_signal: int


@dataclass(frozen=True)
class Comparison:
    """`truth` is None without enough labelled background, and `importance` without blobs or an excess."""

    data_events: int
    template_events: int
    counts: list[Count]
    truth: Truth | None
    histograms: Samples
    importance: Importance | None
