"""The report of `evaluate`."""

from pathlib import Path
from typing import Any

from sigma_lightning.data.window import Window
from sigma_lightning.inference.counting import Count, working_points
from sigma_lightning.report.page import number, page
from sigma_lightning.report.plots import COLOURS, feature_panels, sic_curves
from sigma_lightning.scoring.metrics import MIN_PASSING


def answer(result: dict[str, Any]) -> str:
    if "auc" not in result:
        return "Without labelled background there is no AUC or SIC. The scan command gives a significance."
    sentence = f"The template has AUC {result['auc']:.4f} against the true background (0.5 is perfect)"
    if result["sic_at_1e-3"] is not None:
        sentence += f", and the SIC is {result['sic_at_1e-3']:.1f} at a background efficiency of 1e-3"
        if (passing := result["background_events_at_1e-3"]) < MIN_PASSING:
            sentence += f" (a rough figure: {passing:.0f} background events pass)"
    return sentence + "."


def write_evaluation_report(path: Path, result: dict[str, Any]) -> None:
    title = f"Template for {Window(*result['window'])} {result['unit']}".rstrip() + f", method {result['method']}"
    with page(path, title, result["answer"]) as report:
        if result["template_from_other_data"]:
            report.warning("The template comes from a fit to other events than this run's.")
        report.text(
            f"{', '.join(result['files'])}: {result['data_events']:,} data events against "
            f"{result['template_events']:,} template events, "
            f"with {result['classifier']['members']} classifiers and seed {result['seed']}."
        )
        report.heading("Features")
        found = result["histograms"]
        base = "background" if "background" in found else "data"
        samples = {"template": (found["template"]["counts"], found[base]["events"] / found["template"]["events"])}
        if result.get("signal_events"):
            samples["data"] = found["data"]["counts"], 1.0
        figure = feature_panels(
            result["feature_names"], found["edges"], (base, found[base]["counts"]), samples, contains_reference="data"
        )
        report.figure(
            figure, f"The template is scaled to the {base}. Pulls are against it; end bins hold the overflow."
        )
        if result.get("sic_curve"):
            report.heading("Significance improvement")
            figure = sic_curves([([result["sic_curve"]], {"label": result["method"], "color": COLOURS["template"]})])
            report.figure(
                figure,
                f"The maximum is {number(result['max_sic'], '.1f')}, on {result['evaluation_signal']:,} signal events. "
                "The curve ends where the error on the background efficiency passes 20%.",
            )
        report.heading("Events above a cut on the score")
        report.table(
            ["Template efficiency", "Data", "Template, scaled", "Ratio"],
            [
                [f"{p.efficiency:g}", f"{p.observed:,}", f"{p.nominal:,.1f}", f"{p.observed / p.nominal:.2f}"]
                for p in working_points([Count(**point) for point in result["counts"]])
            ],
        )
        report.text("These counts carry no correction for the template's non-closure. The scan command applies one.")
