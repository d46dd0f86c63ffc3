"""The results of `evaluate`, `inject` and `study`. Their reports are imported late, since they need matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from sigma_lightning.report.table import Table
from sigma_lightning.workflows.results.base import Record, Result, Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class EvaluationResult(Result):
    """What `evaluate` returns.

    Example:
        >>> template = sl.Interpolator("runs/first").template((3.3, 3.7))
        >>> list(sl.evaluate("runs/first", template, "results/evaluation").figures)
        ['features', 'sic']
    """

    COMMAND, FILE = "evaluate", "metrics.json"
    _KEYS: ClassVar = {"counts", "histograms", "window", "method"}
    _SHOWN: ClassVar = {"counts": ""}
    _FIRST_FIGURES = "features", "sic"

    @property
    def auc(self) -> float | None:
        """The template against the true background. It is None without labels."""
        return self.get("auc")

    @property
    def max_sic(self) -> float | None:
        """The largest significance improvement. It is None without labelled signal."""
        return self.get("max_sic")

    @property
    def counts(self) -> Table:
        """The data and the template above each cut on the score."""
        return self.table("counts")

    def _figures_from_record(self) -> dict[str, Record]:
        from sigma_lightning.report.evaluation import features_section, sic_section
        from sigma_lightning.report.evaluation_results import Samples
        from sigma_lightning.report.page import figures_of
        from sigma_lightning.workflows.records import from_record

        names, shapes = self["feature_names"], from_record(Samples, self["histograms"])
        found = figures_of(features_section, names, shapes, range(len(names)), bool(self.get("signal_events")))
        if self.get("sic_curve"):
            found |= figures_of(sic_section, self["sic_curve"], self["method"], self.max_sic, self["evaluation_signal"])
        return found

    def plot_sic(self, ax: Target = None) -> Axes:
        """The significance improvement against the background's rejection."""
        return self.plot("sic", ax)


class InjectionResult(Result):
    """What `inject` returns.

    Example:
        >>> options = {"sizes": [200], "methods": ["polynomial"], "refit": "warm", "workers": 1}
        >>> sl.inject("runs/first", (3.7, 4.1), "results/injection", **options).rows["size"].tolist()
        [0, 200]
    """

    COMMAND, FILE = "inject", "injection.json"
    _KEYS: ClassVar = {"ranking", "rows"}
    _SHOWN: ClassVar = {"ranking": ""}
    _FIRST_FIGURES = ("significance",)

    @property
    def ranking(self) -> Table:
        """The methods, the best first."""
        return self.table("ranking")

    @property
    def rows(self) -> Table:
        """The `local_z` and the share `in_template` for each `method` and `size`."""
        return self.table("rows")

    def _figures_from_record(self) -> dict[str, Record]:
        from sigma_lightning.report.injection import figure_sections
        from sigma_lightning.report.page import figures_of

        return figures_of(figure_sections, self.ranking["method"], self.rows)

    def plot_significance(self, ax: Target = None) -> Axes:
        """Each method's Z against the number of added events."""
        return self.plot("significance", ax)


class StudyResult(Result):
    """What `study` returns.

    Example:
        >>> recipe = ["fast", {"trainer": {"max_steps": 5}}]
        >>> config = {"data": "events.h5", "fit": recipe, "n_signal": [200], "methods": ["linear"], "members": 2}
        >>> sl.study(config, "results/study", workers=1).rows[0].method
        'linear'
    """

    COMMAND, FILE = "study", "study.json"
    _KEYS: ClassVar = {"config", "rows"}
    _SHOWN: ClassVar = {"rows": "part method n_signal seed window auc sic_at_1e-3 max_sic local_z"}
    _FIRST_FIGURES = ("sic-against-signal",)

    @property
    def rows(self) -> Table:
        """The figures of each part, method, signal strength, seed and window."""
        return self.table("rows")

    def _figures_from_record(self) -> dict[str, Record]:
        from sigma_lightning.report.page import figures_of
        from sigma_lightning.report.study import sections
        from sigma_lightning.workflows.results.study_record import study_of

        return figures_of(sections, study_of(self))
