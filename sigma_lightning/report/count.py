"""The report of `scan --significance count`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sigma_lightning.data.copies import warning_of_copies
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.count_results import CountScan
from sigma_lightning.report import features
from sigma_lightning.report.page import amount, measured, page
from sigma_lightning.report.plots import COLOURS, feature_panels, in_figures, plain, single


def answer(found: CountScan, events: Events) -> str:
    """The result, and then whatever limits it."""
    best, z = found.highest.assessment, found.global_z
    place = f"{events.mass_names[0]} {found.highest.window} {events.unit}".rstrip()
    counts = f"{amount(best.observed)} events against {measured(best.expected, best.expected_error, 1)} expected"
    figures = f"{best.local_z:.1f}σ locally and {z:.1f}σ globally"
    doubt = "; but see the warnings on that window" if found.highest.warnings else ""
    finding = (
        f"There is an excess in {place}:" if z >= 3 else f"No significant excess: the highest window is {place}, with"
    )
    return f"{finding} {counts}, {figures}{doubt}. {warning_of_copies(events) or ''}".rstrip()


def _z_figure(found: CountScan, mass_label: str) -> Figure:
    figure, axes = single(mass_label, "Local significance Z")
    windows = found.windows
    centres = np.array([sum(searched.window.edges) / 2 for searched in windows])
    z = np.array([searched.assessment.local_z for searched in windows])
    axes.axhspan(-2, 2, color="0.93")
    axes.axhline(0, color="0.5", lw=0.8)
    points = [(centre, p) for centre, w in zip(centres, windows, strict=True) for p in w.assessment.working_points]
    for efficiency in sorted({point.efficiency for _, point in points}, reverse=True):
        x, y = zip(*((centre, point.z) for centre, point in points if point.efficiency == efficiency), strict=True)
        axes.plot(x, y, ".--", lw=0.8, label=f"cut at {efficiency:g}")
    axes.errorbar(
        centres, z, xerr=centres[0] - windows[0].window.low[0], fmt="o", color="black", elinewidth=0.5, label="window"
    )
    if (warned := np.array([bool(searched.warnings) for searched in windows])).any():
        axes.plot(centres[warned], z[warned], "o", ms=12, mfc="none", color="#d49a00", label="with a warning")
    axes.legend()
    return figure


def _spectrum_figure(found: CountScan, events: Events, mass_label: str) -> Figure:
    windows, best = found.windows, found.windows.index(found.highest)
    cut = found.highest.assessment.efficiency
    figure, axes = single(mass_label, "Events in a bin")
    figure.set_size_inches(8.5, 5)
    step = np.diff(found.highest.counted.edges.mass)[0]
    edges = np.arange(windows[0].window.low[0] - 4 * step, windows[-1].window.high[0] + 4.5 * step, step)
    spectrum = np.histogram(events.mass[:, 0], edges, weights=events.weight)[0]
    axes.stairs(spectrum, edges, fill=True, color="0.88", label="data before the cut")
    shown: list[Window] = []
    for i in sorted(range(len(windows)), key=lambda i: abs(i - best)):  # the highest window, and others that tile
        window, counted = windows[i].window, windows[i].counted
        if cut in counted.after and all(window.low[0] >= w.high[0] or window.high[0] <= w.low[0] for w in shown):
            bins = np.array(counted.edges.mass)
            names = [None] * 3 if shown else ["template before", "template after", "data after the cut"]
            before, after = (counted.scale * np.array(p.template.mass) for p in (counted.before, counted.after[cut]))
            axes.stairs(before, bins, baseline=None, color=COLOURS["template"], ls=":", label=names[0])
            axes.stairs(after, bins, baseline=None, color=COLOURS["template"], label=names[1])
            counts = np.array(counted.after[cut].data.mass)
            errors = np.sqrt(counts * counted.grain(cut))
            axes.errorbar((bins[1:] + bins[:-1]) / 2, counts, errors, fmt=".", color="black", label=names[2])
            for edge in bins[[0, -1]]:
                axes.axvline(edge, color="0.6", lw=0.5)
            shown.append(window)
    axes.set(yscale="log", xlim=(edges[0], edges[-1]))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def write_count_report(path: Path, found: CountScan, events: Events, files: list[str]) -> None:
    windows, counted, efficiency = found.windows, found.highest.counted, found.highest.assessment.efficiency
    mass_label = plain(events.mass_names[0] + (events.unit and f" [{events.unit}]"))
    with page(path, f"Scan of {', '.join(Path(file).name for file in files)}", answer(found, events)) as report:
        for text in dict.fromkeys(text for searched in windows for text in searched.warnings):
            report.warning(f"{', '.join(str(w.window) for w in windows if text in w.warnings)}: {text}")
        report.text(
            "The search sees a resonance only if its features differ from the background's. A bump in the mass alone "
            f"gives no excess here. The global p-value is {found.global_p:.2g}, for {found.tests} tests in "
            f"{len(windows)} window(s). Beyond about 3σ a significance is an extrapolation of the error model."
        )
        features.selection(report, events)
        report.heading("Significance against mass")
        report.figure(
            _z_figure(found, mass_label),
            "A window takes the cut that deviates most, less the price of that choice. The grey band is ±2σ.",
        )
        report.heading("Mass spectrum")
        report.figure(
            _spectrum_figure(found, events, mass_label),
            f"The cut keeps {efficiency:g} of the template in each window, between grey lines. "
            "A shape in the template after the cut is sculpted by the cut. A signal shows in the data only.",
        )
        report.heading(f"Events that pass the cut in {found.highest.window}")
        after = counted.after[efficiency]
        samples = ("data", after.data.features), {"template": (after.template.features, counted.scale)}
        for shown in in_figures(range(len(names := events.feature_names))):
            report.figure(
                feature_panels(
                    names, counted.edges.features, *samples, shown, log=False, grain=counted.grain(efficiency)
                ),
                "The excess is where the template's pull is negative. End bins hold the overflow.",
            )
        report.heading("All tests")
        report.table(
            ["Window", "Events", "Cut", "Observed", "Template", "Non-closure", "Expected", "Z", "Window's Z"],
            [
                [
                    *([str(searched.window), f"{searched.counted.data_events:,}"] if i == 0 else ["", ""]),
                    f"{point.efficiency:g}",
                    amount(point.observed),
                    amount(point.template_expected, 1),
                    f"{point.non_closure:.0%} ± {point.non_closure_error:.0%}",
                    measured(point.expected, point.expected_error, 1),
                    f"{point.z:+.1f}",
                    f"{searched.assessment.local_z:+.1f}" if i == 0 else "",
                ]
                for searched in windows
                for i, point in enumerate(searched.assessment.working_points)
            ],
        )
        if found.controls:
            report.text(f"Control windows for the non-closure: {', '.join(map(str, found.controls))}.")
        if found.skipped:
            report.heading("Skipped windows")
            for reason in found.skipped.values():
                report.text(reason)
