"""What a study hands to its report."""

from dataclasses import dataclass

from sigma_lightning.report.evaluation_results import Samples
from sigma_lightning.scoring.metrics import Histograms


@dataclass(frozen=True)
class Case:
    """What one row measures. A method that needs no flow has no `model` and no `fit_signal`."""

    part: str
    method: str
    n_signal: int
    seed: int
    window: list[float]
    model: str | None = None
    fit_signal: int | None = None


@dataclass(frozen=True)
class Row(Case):
    """A case with its figures. Those that its method or its events cannot give are None."""

    auc: float | None = None
    closure_at_1e_2: float | None = None
    sic_at_1e_3: float | None = None
    max_sic: float | None = None
    sic_curve: list[float] | None = None
    histograms: Samples | None = None
    fit_seconds: float | None = None
    sampling_seconds: float | None = None
    local_z: float | None = None
    score_z: float | None = None
    failed_check: str | None = None
    scan_seconds: float | None = None


@dataclass(frozen=True)
class LogWeights:
    """The template's events by log p_template / p_background, as a histogram of one column."""

    edges: list[float]
    counts: list[list[float]]
    events: float


@dataclass(frozen=True)
class Shapes:
    """The features of the template events with large weights, beside those of the true background and signal."""

    edges: list[list[float]]
    passing: Histograms
    background: Histograms
    signal: Histograms


@dataclass(frozen=True)
class ClassifierTest:
    """A template against true background. A log weight above `cut` counts as large."""

    auc: float
    log_weight: LogWeights
    cut: float
    histograms: Shapes


@dataclass(frozen=True)
class Study:
    """`tests` are the finished cases of the classifier test, and `rows` those of every other part.

    `samples_of` is the signal strength and the seed whose templates are drawn. The `published_sic` is by method and
    signal strength, and the `published_auc` of the classifier test by method.
    """

    name: str
    answer: str
    warnings: list[str]
    feature_names: list[str]
    mass_label: str
    members: int
    test_members: int
    samples_of: tuple[int | None, int]
    rows: list[Row]
    tests: list[tuple[Case, ClassifierTest]]
    published_sic: dict[str, dict[int, float]]
    published_auc: dict[str, float]
