"""The report of `scan --significance count`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sigma_lightning.report.page import page
from sigma_lightning.report.plots import COLOURS, feature_panels, plain, single


def _best(summary: dict[str, Any]) -> int:
    return int(np.argmax([window["local_z"] for window in summary["windows"]]))


def _span(window: dict[str, Any]) -> str:
    return f"{window['low']:g} to {window['high']:g}"


def answer(summary: dict[str, Any]) -> str:
    """The result in one sentence."""
    window, z = summary["windows"][_best(summary)], summary["global_z"]
    place = f"{summary['mass_name']} {_span(window)} {summary['unit']}".rstrip()
    counts = (
        f"{window['observed']:,} events against {window['expected']:,.1f} ± {window['expected_error']:,.1f} expected"
    )
    figures = f"{window['local_z']:.1f}σ locally and {z:.1f}σ globally"
    doubt = "; but see the warnings on that window" if window["warnings"] else ""
    if z >= 3:
        return f"There is an excess in {place}: {counts}, {figures}{doubt}."
    return f"No significant excess: the highest window is {place}, with {counts}, {figures}{doubt}."


def _z_figure(summary: dict[str, Any], mass_label: str) -> Figure:
    figure, axes = single(mass_label, "Local significance Z")
    windows = summary["windows"]
    centres = np.array([(window["low"] + window["high"]) / 2 for window in windows])
    z = np.array([window["local_z"] for window in windows])
    axes.axhspan(-2, 2, color="0.93")
    axes.axhline(0, color="0.5", lw=0.8)
    points = [(centre, p) for centre, window in zip(centres, windows, strict=True) for p in window["working_points"]]
    for efficiency in sorted({point["efficiency"] for _, point in points}, reverse=True):
        x, y = zip(
            *((centre, point["z"]) for centre, point in points if point["efficiency"] == efficiency), strict=True
        )
        axes.plot(x, y, ".--", lw=0.8, label=f"cut at {efficiency:g}")
    axes.errorbar(
        centres, z, xerr=centres[0] - windows[0]["low"], fmt="o", color="black", elinewidth=0.5, label="window"
    )
    if (warned := np.array([bool(window["warnings"]) for window in windows])).any():
        axes.plot(centres[warned], z[warned], "o", ms=12, mfc="none", color="#d49a00", label="with a warning")
    axes.legend()
    return figure


def _spectrum_figure(
    summary: dict[str, Any], results: list[dict[str, Any]], mass: np.ndarray, mass_label: str
) -> Figure:
    windows, best = summary["windows"], _best(summary)
    cut = str(windows[best]["efficiency"])
    figure, axes = single(mass_label, "Events in a bin")
    figure.set_size_inches(8.5, 5)
    step = np.diff(results[best]["edges"]["mass"])[0]
    edges = np.arange(windows[0]["low"] - 4 * step, windows[-1]["high"] + 4.5 * step, step)
    axes.stairs(np.histogram(mass, edges)[0], edges, fill=True, color="0.88", label="data before the cut")
    shown: list[dict[str, Any]] = []
    for i in sorted(range(len(windows)), key=lambda i: abs(i - best)):  # the highest window, and others that tile
        window, result = windows[i], results[i]
        if cut in result["after"] and all(window["low"] >= w["high"] or window["high"] <= w["low"] for w in shown):
            bins, scale = np.array(result["edges"]["mass"]), result["data_events"] / result["template_events"]
            names = [None] * 3 if shown else ["template before", "template after", "data after the cut"]
            before, after = (scale * np.array(r["template"]["mass"]) for r in (result["before"], result["after"][cut]))
            axes.stairs(before, bins, baseline=None, color=COLOURS["template"], ls=":", label=names[0])
            axes.stairs(after, bins, baseline=None, color=COLOURS["template"], label=names[1])
            counts = np.array(result["after"][cut]["data"]["mass"])
            axes.errorbar((bins[1:] + bins[:-1]) / 2, counts, np.sqrt(counts), fmt=".", color="black", label=names[2])
            for edge in bins[[0, -1]]:
                axes.axvline(edge, color="0.6", lw=0.5)
            shown.append(window)
    axes.set(yscale="log", xlim=(edges[0], edges[-1]))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def write_count_report(path: Path, summary: dict[str, Any], results: list[dict[str, Any]], mass: np.ndarray) -> None:
    windows, best = summary["windows"], _best(summary)
    mass_label = plain(summary["mass_name"] + (summary["unit"] and f" [{summary['unit']}]"))
    with page(path, f"Scan of {', '.join(Path(file).name for file in summary['files'])}", summary["answer"]) as report:
        for text in dict.fromkeys(text for window in windows for text in window["warnings"]):
            report.warning(f"{', '.join(_span(window) for window in windows if text in window['warnings'])}: {text}")
        report.text(
            "The search sees a resonance only if its features differ from the background's. A bump in the mass alone "
            f"gives no excess here. The global p-value is {summary['global_p']:.2g}, for {summary['tests']} tests in "
            f"{len(windows)} window(s). Beyond about 3σ a significance is an extrapolation of the error model."
        )
        report.heading("Significance against mass")
        report.figure(
            _z_figure(summary, mass_label),
            "A window takes the cut that deviates most, less the price of that choice. The grey band is ±2σ.",
        )
        report.heading("Mass spectrum")
        report.figure(
            _spectrum_figure(summary, results, mass, mass_label),
            f"The cut keeps {windows[best]['efficiency']:g} of the template in each window, between grey lines. "
            "A shape in the template after the cut is sculpted by the cut. A signal shows in the data only.",
        )
        report.heading(f"Events that pass the cut in {_span(windows[best])}")
        result = results[best]
        after = result["after"][str(windows[best]["efficiency"])]
        template = after["template"]["features"], result["data_events"] / result["template_events"]
        figure = feature_panels(
            summary["feature_names"],
            result["edges"]["features"],
            ("data", after["data"]["features"]),
            {"template": template},
            log=False,
        )
        report.figure(
            figure,
            "The excess is where the template's pull is negative. End bins hold the overflow.",
        )
        report.heading("All tests")
        report.table(
            ["Window", "Events", "Cut", "Observed", "Template", "Non-closure", "Expected", "Z", "Window's Z"],
            [
                [
                    *([_span(window), f"{window['data_events']:,}"] if i == 0 else ["", ""]),
                    f"{point['efficiency']:g}",
                    f"{point['observed']:,}",
                    f"{point['template_expected']:,.1f}",
                    f"{point['non_closure']:.0%} ± {point['non_closure_error']:.0%}",
                    f"{point['expected']:,.1f} ± {point['expected_error']:,.1f}",
                    f"{point['z']:+.1f}",
                    f"{window['local_z']:+.1f}" if i == 0 else "",
                ]
                for window in windows
                for i, point in enumerate(window["working_points"])
            ],
        )
        if summary["control_windows"]:
            report.text(f"Control windows for the non-closure: {', '.join(map(_span, summary['control_windows']))}.")
        if summary["skipped"]:
            report.heading("Skipped windows")
            for window in summary["skipped"]:
                report.text(window["reason"])
