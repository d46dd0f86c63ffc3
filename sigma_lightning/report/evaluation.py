"""The report of `evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.report import features
from sigma_lightning.report.evaluation_results import Comparison, Samples
from sigma_lightning.report.page import Page, amount, number, page
from sigma_lightning.report.plots import feature_panels, in_figures, sic_curves
from sigma_lightning.report.style import COLOURS
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.counting import working_points
from sigma_lightning.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Setup:
    """What was compared, and how. The fields are keys of `metrics.json`."""

    window: list[float]
    method: str
    feature_names: list[str]
    unit: str
    files: list[str]
    template_from_other_data: bool
    classifier: ClassifierConfig
    seed: int
    own_classifier: str | None = None


def answer(found: Comparison) -> str:
    if found.truth is None:
        return "Without labelled background there is no AUC or SIC. The scan command gives a significance."
    sentence = f"The template has AUC {found.truth.auc:.4f} against the true background (0.5 is perfect)"
    if (sic := found.truth.sic) and sic.sic_at_1e_3 is not None:
        sentence += f", and the SIC is {sic.sic_at_1e_3:.1f} at a background efficiency of 1e-3"
        if sic.background_events_at_1e_3 < THRESHOLDS.evaluation.least_background:
            sentence += (
                f" (a rough figure: that cut keeps only {sic.background_events_at_1e_3:.0f} of the background events)"
            )
    return sentence + "."


def features_section(
    report: Page, names: Sequence[str], shapes: Samples, order: Sequence[int], has_signal: bool
) -> None:
    report.heading("Features")
    base, reference = ("background", shapes.background) if shapes.background else ("data", shapes.data)
    samples = {"template": (shapes.template.counts, reference.events / shapes.template.events)}
    if has_signal:
        samples["data"] = shapes.data.counts, 1.0
    options: dict[str, Any] = {"contains_reference": "data", "weight_scale": reference.grain or 1.0}
    for place, shown in enumerate(in_figures(order), 1):
        report.figure(
            feature_panels(names, shapes.edges, (base, reference.counts), samples, shown, **options),
            f"The template is scaled to the {base}. Pulls are against it; end bins hold the overflow.",
            "features" if place == 1 else f"features-{place}",
        )


def sic_section(report: Page, curve: Sequence[float], method: str, largest: float | None, signal_events: int) -> None:
    report.heading("Significance improvement")
    report.figure(
        sic_curves([([curve], {"label": method, "color": COLOURS["template"]})]),
        f"The maximum is {number(largest, '.1f')}, on {signal_events:,} signal events. "
        "The curve ends where the error on the background efficiency passes 20%.",
        "sic",
    )


def write_evaluation_report(path: Path, setup: Setup, found: Comparison, events: Events) -> None:
    title = f"Template for {Window(*setup.window)} {setup.unit}".rstrip() + f", method {setup.method}"
    truth = found.truth
    with page(path, title, answer(found)) as report:
        if setup.template_from_other_data:
            report.warning("The template comes from a fit to other events than this run's.")
        report.text(
            f"{', '.join(setup.files)}: {found.data_events:,} data events against "
            f"{found.template_events:,} template events, "
            f"with {setup.own_classifier or f'an ensemble of size {setup.classifier.members}'} and seed {setup.seed}."
        )
        features.selection(report, events)
        if found.importance:
            report.heading("What sets data and template apart")
            features.ranking(report, found.importance, setup.feature_names)
        order = found.importance.order if found.importance else range(len(setup.feature_names))
        features_section(report, setup.feature_names, found.histograms, order, bool(truth and truth.signal_events))
        if truth and (sic := truth.sic) and sic.sic_curve:
            sic_section(report, sic.sic_curve, setup.method, sic.max_sic, truth.evaluation_signal)
        report.heading("Events above a cut on the score")
        report.table(
            ["Template efficiency", "Data", "Template, scaled", "Ratio"],
            [
                [f"{p.efficiency:g}", amount(p.observed), amount(p.nominal, 1), f"{p.observed / p.nominal:.2f}"]
                for p in working_points(found.counts)
            ],
        )
        report.text("These counts carry no correction for the template's non-closure. The scan command applies one.")
