"""The report of `study`. Each section is drawn from the rows that exist, so a failed job leaves only a gap."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib.figure import Figure

from sigma_lightning.report.appearance import axis_label
from sigma_lightning.report.page import Page, number, page
from sigma_lightning.report.plots import feature_panels, sic_curves
from sigma_lightning.report.study_results import Row, Study
from sigma_lightning.report.style import COLOURS, label, plain, single

Key = TypeVar("Key")
_CURVES = "Median and central 68%. Curves end where the error on the background efficiency passes 20%."


def _groups(rows: list[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    return {value: [row for row in rows if key(row) == value] for value in dict.fromkeys(map(key, rows))}


def _by_method(rows: list[Row]) -> dict[str, list[Row]]:
    return _groups(rows, lambda row: row.method)


def _by_signal(rows: list[Row]) -> dict[int, list[Row]]:
    return _groups(rows, lambda row: row.n_signal)


def _known(figures: Iterable[float | None]) -> list[float]:
    return [figure for figure in figures if figure is not None]


def _spread(figures: Iterable[float | None], spec: str) -> str:
    values = _known(figures)
    if len(values) < 2:
        return number(values[0] if values else None, spec)
    return f"{np.median(values):{spec}} ({min(values):{spec}} to {max(values):{spec}})"


def _style(method: str) -> dict[str, Any]:
    return {"color": COLOURS[method], "label": label(method), "ls": "--" if method in ("iad", "supervised") else "-"}


def _sic(report: Page, study: Study, rows: list[Row]) -> None:
    name, strengths = study.name, _by_signal(rows)
    report.heading("Significance improvement")
    report.table(
        ["Method", "Injected", "Seeds", "SIC at 1e-3", "Largest SIC", "AUC against background"],
        [
            [
                label(method),
                n,
                len(runs),
                _spread((row.sic_at_1e_3 for row in runs), ".1f"),
                _spread((row.max_sic for row in runs), ".1f"),
                _spread((row.auc for row in runs), ".4f"),
            ]
            for n, group in strengths.items()
            for method, runs in _by_method(group).items()
        ],
    )
    report.text(f"Median and range over seeds, with {study.members} classifiers in each ensemble.")
    figure, axes = single("Injected signal events", r"SIC at $\epsilon_B = 10^{-3}$", name)
    for method, group in _by_method([row for row in rows if row.sic_at_1e_3 is not None]).items():
        points = dict(sorted(_by_signal(group).items()))
        spans = [np.percentile(_known(row.sic_at_1e_3 for row in runs), [16, 50, 84]) for runs in points.values()]
        low, median, high = np.transpose(spans)
        axes.plot(list(points), median, marker="o", ms=4, **_style(method))
        axes.fill_between(
            list(points), low, high, color=COLOURS[method], alpha=0.18, lw=0, label=f"_{label(method)}, 68%"
        )
    if axes.lines:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])  # like values would lie on the frame
        figure.legend(loc="outside right center")
        report.figure(figure, "The median and the central 68% of the injections.", "sic-against-signal")
    for n, group in strengths.items():
        methods = _by_method([row for row in group if row.sic_curve])
        if curves := [([r.sic_curve for r in runs if r.sic_curve], _style(method)) for method, runs in methods.items()]:
            report.figure(sic_curves(curves, f"{name}, {n:,} injected"), _CURVES, f"sic-curves-{n}")


def _samples(report: Page, study: Study, rows: list[Row]) -> None:
    found = {row.method: row.histograms for row in rows if (row.n_signal, row.seed) == study.samples_of and row.model}
    first = next(iter(found.values()), None)
    if first is None or first.background is None:
        return
    samples = {"data": (first.data.counts, 1.0)}
    for method, h in found.items():
        if h and h.background:
            scale = (h.data if method == "none" else h.background).events / h.template.events
            samples[method] = h.template.counts, scale
    report.heading("Samples")
    reference, title = ("background", first.background.counts), f"{study.name}\n{study.samples_of[0]:,} injected"
    report.figure(
        feature_panels(study.feature_names, first.edges, reference, samples, title=title, contains_reference="data"),
        "The model without interpolation is scaled to the data and the other templates to the background. Pulls are "
        "against the background, with the Poisson errors of both samples.",
        "samples",
    )


def _classifier_test(report: Page, study: Study) -> None:
    first_case, first = study.tests[0]
    title = f"{study.name}, {first_case.n_signal:,} injected"
    report.heading("Classifier test")
    figure, axes = single(r"log weight $= \log(p_\mathrm{template} / p_\mathrm{background})$", "Template events", title)
    for case, test in study.tests:
        style = {**_style(case.method), "label": f"{label(case.method)}, AUC {test.auc:.4f}"}
        axes.stairs(test.log_weight.counts[0], test.log_weight.edges, **style)
    axes.set_yscale("log")
    axes.legend()
    report.figure(
        figure,
        f"{study.test_members} classifiers of template against true background. "
        "The right tail is the template's excess.",
        "weights",
    )
    names, true = study.feature_names, first.histograms
    figure = Figure(figsize=(11, 2.8 * (len(names) // 3 + 1)))
    for i, name in enumerate(names):
        axes = figure.add_subplot(len(names) // 3 + 1, 3, i + 1, xlabel=axis_label(name), ylabel="Share of events")
        shapes = [(true.background, {"color": "0.85", "fill": True, "label": "background"})]
        shapes += [(true.signal, {"color": "black", "ls": ":", "label": "signal"})]
        shapes += [(test.histograms.passing, _style(case.method)) for case, test in study.tests]
        for found, style in shapes:
            style = {**style, "label": f"{style['label']} ({found.events:,})"}
            axes.stairs(np.array(found.counts[i]) / max(1, found.events), true.edges[i], **style)
    corner = figure.add_subplot(len(names) // 3 + 1, 3, len(names) + 1)
    corner.axis("off")
    corner.legend(*figure.axes[0].get_legend_handles_labels(), loc="center", title=plain(title))
    caption = f"Template events with log weight above {first.cut}, and their number. A learned signal shows here."
    report.figure(figure, caption, "features-after-cut")


def _ablation(report: Page, study: Study, rows: list[Row]) -> None:
    report.heading("Frequency embedding")
    embedding: dict[str | None, str] = {"sigma": "with frequencies", "plain": "without frequencies"}
    names = [f"{embedding[row.model]}, fitted with {row.fit_signal:,} signal events" for row in rows]
    curves = [
        (
            [row.sic_curve],
            {
                "label": name,
                "color": "#d55e00" if row.fit_signal else "black",
                "ls": "-" if row.model == "sigma" else ":",
            },
        )
        for name, row in zip(names, rows, strict=True)
        if row.sic_curve
    ]
    if curves:
        caption = (
            "Templates without interpolation, against the same data. A model that learns the signal has a lower SIC."
        )
        report.figure(sic_curves(curves, f"{study.name}, {rows[0].n_signal:,} injected"), caption, "embedding")
    report.table(
        ["Model", "SIC at 1e-3"],
        [[name, number(row.sic_at_1e_3, ".1f")] for name, row in zip(names, rows, strict=True)],
    )


def _windows(report: Page, study: Study, rows: list[Row]) -> None:
    report.heading("Other windows")
    title = f"{study.name}, {rows[0].n_signal:,} injected"
    figure, axes = single(f"Centre of the window, {study.mass_label}", "AUC against true background", title)
    axes.plot(
        [np.mean(row.window) for row in rows],
        np.array([row.auc for row in rows], float),
        marker="o",
        **_style(rows[0].method),
    )
    axes.axhline(0.5, color="0.5", lw=0.8)
    axes.legend()
    report.figure(figure, "All windows come from one fit.", "windows")
    report.table(
        ["Window", "AUC", "Background passing ÷ expected at 1e-2"],
        [
            ["{:g} to {:g}".format(*row.window), number(row.auc, ".4f"), number(row.closure_at_1e_2, ".2f")]
            for row in rows
        ],
    )


def _timing(report: Page, study: Study, rows: list[Row]) -> None:
    costs = {
        method: (np.median(_known(r.fit_seconds for r in runs)), np.median(_known(r.sampling_seconds for r in runs)))
        for method, runs in _by_method([row for row in rows if row.model]).items()
    }
    if not costs:
        return
    report.heading("Timing")
    figure, axes = single("Windows", "Minutes for the templates", study.name)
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


def searches_table(study: Study) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of the whole searches."""
    rows = []
    for n, group in _by_signal([row for row in study.rows if row.part == "search"]).items():
        for name, runs in _by_method(group).items():
            figures = zip(*((row.sic_at_1e_3, row.local_z, row.score_z) for row in runs), strict=True)
            seconds = number(float(np.median(_known(row.scan_seconds for row in runs))), ".0f")
            rows.append([name, f"{n:,}", str(len(runs)), *(_spread(each, "z.1f") for each in figures), seconds])
    return ["Search", "Injected", "Seeds", "SIC at 1e-3", "Local Z", "Score alone", "Scan [s]"], rows


def _searches(report: Page, study: Study, rows: list[Row]) -> None:
    report.heading("Whole searches")
    report.table(*searches_table(study))
    report.text(
        "Median and range over seeds. The local Z is that of a scan in this window, with the spectrum and after the "
        "window's trials. The time is that scan's on one core, without the fit that all searches share."
    )
    for row in (row for row in rows if row.failed_check):
        report.warning(f"{row.method}, {row.n_signal:,} injected, seed {row.seed}: {row.failed_check}")
    for n, group in _by_signal(rows).items():
        names = _by_method([row for row in group if row.sic_curve])
        places = {name: place for place, name in enumerate(_by_method(rows))}
        curves = [
            ([row.sic_curve for row in runs if row.sic_curve], {"label": plain(name), "color": f"C{places[name]}"})
            for name, runs in names.items()
        ]
        if curves:
            report.figure(sic_curves(curves, f"{study.name}, {n:,} injected"), _CURVES, f"searches-{n}")


def beside_published(study: Study) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table with each finished figure that has a published one."""
    rows = []
    for n, group in _by_signal([row for row in study.rows if row.part == "sic"]).items():
        for method, runs in _by_method(group).items():
            if (published := study.published_sic.get(method, {}).get(n)) is not None:
                ours = _spread((row.sic_at_1e_3 for row in runs), ".1f")
                rows.append(["SIC at 1e-3", label(method), f"{n:,}", ours, f"{published:.1f}"])
    for case, test in study.tests:
        if (published := study.published_auc.get(case.method)) is not None:
            rows.append(["AUC", label(case.method), f"{case.n_signal:,}", f"{test.auc:.4f}", f"{published:.4f}"])
    return ["Figure", "Method", "Injected", "This study", "Published"], rows


def sections(report: Page, study: Study) -> None:
    parts = _groups(study.rows, lambda row: row.part)
    for text in study.warnings:
        report.warning(text)
    if (table := beside_published(study))[1]:
        report.heading("Beside the published figures")
        report.table(*table)
        report.text("They are comparable only if the data and the recipe are the same.")
    if "search" in parts:
        _searches(report, study, parts["search"])
    if "sic" in parts:
        _sic(report, study, parts["sic"])
        _samples(report, study, parts["sic"])
    if study.tests:
        _classifier_test(report, study)
    if "ablation" in parts:
        _ablation(report, study, parts["ablation"])
    if "windows" in parts:
        _windows(report, study, parts["windows"])
    if "sic" in parts:
        _timing(report, study, parts["sic"])


def write_study_report(out: Path, study: Study) -> None:
    with page(out / "report.html", "Study", study.answer) as report:
        sections(report, study)
