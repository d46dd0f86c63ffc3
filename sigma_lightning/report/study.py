"""The report of `study`. Each section is drawn from the rows that exist, so a failed job leaves only a gap."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sigma_lightning.report.page import Page, number, page
from sigma_lightning.report.plots import COLOURS, feature_panels, label, plain, sic_curves, single

Rows = list[dict[str, Any]]


def _groups(rows: Rows, key: str) -> dict[Any, Rows]:
    return {value: [row for row in rows if row[key] == value] for value in dict.fromkeys(row[key] for row in rows)}


def _spread(rows: Rows, key: str, spec: str) -> str:
    values = [row[key] for row in rows if row.get(key) is not None]
    if len(values) < 2:
        return number(values[0] if values else None, spec)
    return f"{np.median(values):{spec}} ({min(values):{spec}} to {max(values):{spec}})"


def _style(method: str) -> dict[str, Any]:
    return {"color": COLOURS[method], "label": label(method), "ls": "--" if method in ("iad", "supervised") else "-"}


def _sic(report: Page, rows: Rows, summary: dict[str, Any]) -> None:
    name, strengths = summary["config"]["name"], _groups(rows, "n_signal")
    report.heading("Significance improvement")
    report.table(
        ["Method", "Injected", "Seeds", "SIC at 1e-3", "Largest SIC", "AUC against background"],
        [
            [
                label(method),
                n,
                len(runs),
                *(_spread(runs, *c) for c in [("sic_at_1e-3", ".1f"), ("max_sic", ".1f"), ("auc", ".4f")]),
            ]
            for n, group in strengths.items()
            for method, runs in _groups(group, "method").items()
        ],
    )
    report.text(f"Median and range over seeds, with {summary['classifier']['members']} classifiers in each ensemble.")
    figure, axes = single("Injected signal events", r"SIC at $\epsilon_B = 10^{-3}$", name)
    for method, group in _groups([row for row in rows if row.get("sic_at_1e-3") is not None], "method").items():
        points = dict(sorted(_groups(group, "n_signal").items()))
        spans = [np.percentile([row["sic_at_1e-3"] for row in runs], [16, 50, 84]) for runs in points.values()]
        low, median, high = np.transpose(spans)
        axes.plot(list(points), median, marker="o", ms=4, **_style(method))
        axes.fill_between(list(points), low, high, color=COLOURS[method], alpha=0.18, lw=0)
    if axes.lines:
        axes.set_ylim(0, None)
        figure.legend(loc="outside right center")
        report.figure(figure, "The median and the central 68% of the injections.", "sic-against-signal")
    for n, group in strengths.items():
        methods = _groups([row for row in group if row.get("sic_curve")], "method")
        if curves := [([row["sic_curve"] for row in runs], _style(method)) for method, runs in methods.items()]:
            caption = "Median and central 68%. Curves end where the error on the background efficiency passes 20%."
            report.figure(sic_curves(curves, f"{name}, {n:,} injected"), caption, f"sic-curves-{n}")


def _samples(report: Page, rows: Rows, summary: dict[str, Any]) -> None:
    config = summary["config"]
    wanted = config["samples_at"], config["seeds"][0]
    found = {r["method"]: r["histograms"] for r in rows if (r["n_signal"], r["seed"]) == wanted and "model" in r}
    if not found:
        return
    first = next(iter(found.values()))
    samples = {"data": (first["data"]["counts"], 1.0)}
    for method, h in found.items():
        scale = h["data" if method == "none" else "background"]["events"] / h["template"]["events"]
        samples[method] = h["template"]["counts"], scale
    report.heading("Samples")
    reference, title = ("background", first["background"]["counts"]), f"{config['name']}\n{wanted[0]:,} injected"
    report.figure(
        feature_panels(
            summary["feature_names"], first["edges"], reference, samples, title=title, contains_reference="data"
        ),
        "The model without interpolation is scaled to the data and the other templates to the background. Pulls are "
        "against the background, with the Poisson errors of both samples.",
        "samples",
    )


def _classifier_test(report: Page, rows: Rows, summary: dict[str, Any]) -> None:
    title = f"{summary['config']['name']}, {rows[0]['n_signal']:,} injected"
    report.heading("Classifier test")
    figure, axes = single(r"log weight $= \log(p_\mathrm{template} / p_\mathrm{background})$", "Template events", title)
    for row in rows:
        style = {**_style(row["method"]), "label": f"{label(row['method'])}, AUC {row['auc']:.4f}"}
        axes.stairs(row["log_weight"]["counts"][0], row["log_weight"]["edges"], **style)
    axes.set_yscale("log")
    axes.legend()
    members = summary["config"]["classifier_test_members"]
    report.figure(
        figure,
        f"{members} classifiers of template against true background. The right tail is the template's excess.",
        "weights",
    )
    names, first = summary["feature_names"], rows[0]["histograms"]
    figure = Figure(figsize=(11, 2.8 * (len(names) // 3 + 1)))
    for i, name in enumerate(names):
        axes = figure.add_subplot(len(names) // 3 + 1, 3, i + 1, xlabel=plain(name), ylabel="Share of events")
        shapes = [(first["background"], {"color": "0.85", "fill": True, "label": "background"})]
        shapes += [(first["signal"], {"color": "black", "ls": ":", "label": "signal"})]
        shapes += [(row["histograms"]["passing"], _style(row["method"])) for row in rows]
        for found, style in shapes:
            style = {**style, "label": f"{style['label']} ({found['events']:,})"}
            axes.stairs(np.array(found["counts"][i]) / max(1, found["events"]), first["edges"][i], **style)
    corner = figure.add_subplot(len(names) // 3 + 1, 3, len(names) + 1)
    corner.axis("off")
    corner.legend(*figure.axes[0].get_legend_handles_labels(), loc="center", title=plain(title))
    caption = f"Template events with log weight above {rows[0]['cut']}, and their number. A learned signal shows here."
    report.figure(figure, caption, "features-after-cut")


def _ablation(report: Page, rows: Rows, summary: dict[str, Any]) -> None:
    report.heading("Frequency embedding")
    embedding = {"sigma": "with frequencies", "plain": "without frequencies"}
    names = [f"{embedding[row['model']]}, fitted with {row['fit_signal']:,} signal events" for row in rows]
    curves = [
        (
            [row["sic_curve"]],
            {
                "label": name,
                "color": "#d55e00" if row["fit_signal"] else "black",
                "ls": "-" if row["model"] == "sigma" else ":",
            },
        )
        for name, row in zip(names, rows, strict=True)
        if row.get("sic_curve")
    ]
    if curves:
        caption = (
            "Templates without interpolation, against the same data. A model that learns the signal has a lower SIC."
        )
        report.figure(
            sic_curves(curves, f"{summary['config']['name']}, {rows[0]['n_signal']:,} injected"), caption, "embedding"
        )
    report.table(
        ["Model", "SIC at 1e-3"],
        [[name, number(row["sic_at_1e-3"], ".1f")] for name, row in zip(names, rows, strict=True)],
    )


def _windows(report: Page, rows: Rows, summary: dict[str, Any]) -> None:
    report.heading("Other windows")
    title = f"{summary['config']['name']}, {rows[0]['n_signal']:,} injected"
    figure, axes = single(f"Centre of the window, {plain(summary['mass_label'])}", "AUC against true background", title)
    axes.plot(
        [np.mean(row["window"]) for row in rows], [row["auc"] for row in rows], marker="o", **_style(rows[0]["method"])
    )
    axes.axhline(0.5, color="0.5", lw=0.8)
    axes.legend()
    report.figure(figure, "All windows come from one fit.", "windows")
    report.table(
        ["Window", "AUC", "Background passing ÷ expected at 1e-2"],
        [
            ["{:g} to {:g}".format(*row["window"]), f"{row['auc']:.4f}", number(row["closure_at_1e-2"], ".2f")]
            for row in rows
        ],
    )


def _timing(report: Page, rows: Rows, summary: dict[str, Any]) -> None:
    costs = {
        method: [float(np.median([row[key] for row in runs])) for key in ("fit_seconds", "sampling_seconds")]
        for method, runs in _groups([row for row in rows if "model" in row], "method").items()
    }
    if not costs:
        return
    report.heading("Timing")
    figure, axes = single("Windows", "Minutes for the templates", summary["config"]["name"])
    windows, table = np.arange(1, 21), []
    for method, (fit, sampling) in costs.items():
        total = (windows if method == "control_region" else 1) * fit + windows * sampling
        axes.plot(windows, total / 60, **_style(method))
        table.append([label(method), f"{fit:.0f}", f"{sampling:.1f}", f"{total[9]:,.0f}"])
    axes.set(ylim=(0, None), xticks=[1, 5, 10, 15, 20])
    axes.legend()
    caption = "From the median wall time of a fit and of a template. A control-region model is fitted for each window."
    report.figure(figure, caption, "timing")
    report.table(["Method", "One fit [s]", "One template [s]", "Ten windows [s]"], table)


def write_study_report(out: Path, summary: dict[str, Any]) -> None:
    sections: list[tuple[str, Callable[[Page, Rows, dict[str, Any]], None]]] = [
        ("sic", _sic),
        ("sic", _samples),
        ("classifier_test", _classifier_test),
        ("ablation", _ablation),
        ("windows", _windows),
        ("sic", _timing),
    ]
    parts = _groups(summary["rows"], "part")
    with page(out / "report.html", "Study", summary["answer"], out / "figures") as report:
        for text in summary["notes"] + [f"{name} failed: {why}" for name, why in summary["failures"].items()]:
            report.warning(text)
        for part, section in sections:
            if part in parts:
                section(report, parts[part], summary)
