"""The headline and the report of `limit`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.report.appearance import axis_label
from sigma_lightning.report.limit_results import SignalLimit
from sigma_lightning.report.page import Page, amount, page
from sigma_lightning.report.style import COLOURS, single

_BANDS = ((0, 4), "#ffd940", "expected ± 2σ"), ((1, 3), "#3fb950", "expected ± 1σ")
_INCLUSIVE = COLOURS["context"]


def _unit(data: Events) -> str:
    return "events" if data.weight is None else "weighted events"


def _figures(limit: Limit, unit: str) -> str:
    expected = amount(limit.expected[2])
    if limit.observed is None:
        return f"{expected} {unit} expected"
    return f"{amount(limit.observed)} {unit} ({expected} expected)"


def answer(limits: Sequence[SignalLimit], data: Events) -> str:
    unit, first = _unit(data), limits[0]
    lead = "Blind upper limit" if first.observed is None else "Upper limit"
    parts = []
    for each in limits:
        text = f"{_figures(Limit(each.observed, each.expected), unit)} of {each.name}"
        parts.append(text + (f", or {_figures(each.cross_section, 'fb')}" if each.cross_section else ""))
    if len(limits) == 1:
        alone = f"The spectrum alone gives {_figures(first.inclusive, unit)}."
        return " ".join([f"{lead} at 95%: {parts[0]}.", alone, *first.warnings])
    warnings = [f"{each.name}: {text}" for each in limits for text in each.warnings]
    return " ".join([f"{lead}s at 95%: {'; '.join(parts)}.", *warnings])


def _plain_numbers(axis: Axis) -> None:
    for setter in (axis.set_major_formatter, axis.set_minor_formatter):
        setter(LogFormatter(labelOnlyBase=False, minor_thresholds=(2, 0.5)))


def _against_mass(limits: Sequence[SignalLimit], mass_label: str) -> Figure:
    in_fb = limits[0].cross_section is not None
    figure, axes = single(mass_label, "95% limit on the " + ("cross-section [fb]" if in_fb else "signal events"))
    mass = np.array([each.mass[0] for each in limits])
    own = [each.cross_section or Limit(each.observed, each.expected) for each in limits]
    alone = [each.inclusive_cross_section or each.inclusive for each in limits]
    bands, joined = np.array([limit.expected for limit in own]).T, len(set(mass)) == len(mass)
    for (low, high), colour, name in _BANDS:
        if joined:
            axes.fill_between(mass, bands[low], bands[high], color=colour, lw=0, label=name)
        else:  # several signals at one mass make no curve
            axes.vlines(mass, bands[low], bands[high], color=colour, lw=10, label=name)
    for group, colour, name in ((own, "black", ""), (alone, _INCLUSIVE, ", spectrum alone")):
        medians = [limit.expected[2] for limit in group]
        axes.plot(mass, medians, "--" if joined else "_", color=colour, label=f"expected{name}")
        if group[0].observed is not None:
            observed = [limit.observed or 0 for limit in group]
            axes.plot(mass, observed, "o-" if joined else "o", ms=4, color=colour, label=f"observed{name}")
    axes.set_yscale("log")
    _plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _against_size(each: SignalLimit) -> Figure:
    figure, axes = single("Signal events in the classifier's training", "Its limit, in signal events")
    sizes = np.array([size.events for size in each.sizes])
    pseudo = np.array([[one.expected[2] for one in size.on_pseudo_data] for size in each.sizes])
    curves = [(pseudo, COLOURS["template"], "--", 0.98, "expected, on pseudo-data")]
    if each.observed is not None:
        real = np.array([[one.observed for one in size.on_data] for size in each.sizes])
        curves.append((real, "black", "-", 1.02, "observed"))
    for values, colour, style, offset, name in curves:
        axes.plot(offset * sizes, values, ".", color=colour, alpha=0.45)
        axes.plot(sizes, np.exp(np.log(values).mean(1)), style, color=colour, label=name)
    ends = np.array([sizes[0] / 1.2, max(sizes[-1], each.observed or 0) * 1.2])
    axes.set(xscale="log", yscale="log", xlim=ends)
    axes.plot(ends, ends, color="0.5", lw=0.8, label="limit = size")
    axes.axhline(each.inclusive.expected[2], color=_INCLUSIVE, ls=":", label="expected, spectrum alone")
    for axis in (axes.xaxis, axes.yaxis):
        _plain_numbers(axis)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _table(report: Page, unit: str, rows: Sequence[tuple[SignalLimit, Limit, Limit]]) -> None:
    def observed(limit: Limit) -> str:
        return "blind" if limit.observed is None else amount(limit.observed)

    header = [
        f"Limits in {unit}",
        "Mass",
        "Observed",
        "−2σ",
        "−1σ",
        "Expected",
        "+1σ",
        "+2σ",
        "Spectrum alone",
        "Expected",
    ]
    report.table(
        header,
        [
            [
                each.name + " (at most)" * each.at_most,
                " × ".join(f"{mass:g}" for mass in each.mass),
                observed(own),
                *map(amount, own.expected),
                observed(alone),
                amount(alone.expected[2]),
            ]
            for each, own, alone in rows
        ],
    )


def _signal(report: Page, each: SignalLimit, unit: str, name: str) -> None:
    report.heading(each.name)
    window = f"{Window(*each.window)} {unit}".rstrip()
    report.text(f"Of its {each.signal_events:,} events, {each.share_in_window:.0%} lie in the window {window}.")
    if not each.sizes:
        return
    report.figure(
        _against_size(each),
        "Each dot is a classifier that was trained with so many signal events, and then tested events without them. "
        "A size is excluded where the dots' geometric mean lies below the diagonal.",
        name,
    )
    rows = []
    for size in each.sizes:
        groups = [group for group in (size.on_pseudo_data, size.on_data) if group]
        rows.append([amount(size.events), *(", ".join(f"{one.efficiency:.0%}" for one in group) for group in groups)])
    report.table(["Size", "Signal that passes a 1% cut, on pseudo-data", "On the data"][: len(rows[0])], rows)


def write_limit_report(path: Path, limits: Sequence[SignalLimit], data: Events, errors: Mapping[str, float]) -> None:
    lead, numbered = answer(limits, data), sorted(enumerate(limits, 1), key=lambda pair: pair[1].mass)
    limits = [each for _, each in numbered]
    with page(path, "Upper limits", lead) as report:
        for each in limits:
            for text in each.warnings:
                report.warning(f"{each.name}: {text}")
        stated = ", ".join(f"{100 * value:g}% on its {name.removesuffix('_error')}" for name, value in errors.items())
        report.text(f"CLs limits on the signal before any cut on the score or the mass, with errors of {stated}.")
        _table(report, _unit(data), [(each, Limit(each.observed, each.expected), each.inclusive) for each in limits])
        if in_fb := [
            (e, e.cross_section, e.inclusive_cross_section)
            for e in limits
            if e.cross_section and e.inclusive_cross_section
        ]:
            _table(report, "fb", in_fb)
        if len(limits) > 1:
            mass_label = axis_label(data.mass_names[0])
            report.figure(_against_mass(limits, mass_label), "Only the marked masses were tested.", "limits")
        for number, each in numbered:
            _signal(report, each, data.unit, f"signal-{number}-sizes")
