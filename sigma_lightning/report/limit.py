"""The headline and the report of `limit`."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.report.appearance import axis_label, unit_in_words
from sigma_lightning.report.limit_curve import draw_limits, plain_numbers
from sigma_lightning.report.limit_results import CurvePoint, SignalLimit, SignalLimits, VariationEffect
from sigma_lightning.report.page import Page, amount, page
from sigma_lightning.report.style import COLOURS, single

_INCLUSIVE = COLOURS["context"]


def _unit(data: Events) -> str:
    return "events" if data.weight is None else "weighted events"


def _figures(limit: Limit, unit: str) -> str:
    expected = amount(limit.expected[2])
    if limit.observed is None:
        return f"{expected} {unit} expected"
    return f"{amount(limit.observed)} {unit} ({expected} expected)"


def answer(found: SignalLimits) -> str:
    limits, unit, first = found.signals, _unit(found.data), found.signals[0]
    lead = "Blind upper limit" if first.observed is None else "Upper limit"
    parts = []
    for each in limits:
        text = f"{_figures(Limit(each.observed, each.expected), unit)} of {each.name}"
        parts.append(text + (f", or {_figures(each.cross_section, 'fb')}" if each.cross_section else ""))
    stages = [found.stages] if found.stages else []
    if len(limits) == 1:
        alone = f"The spectrum alone gives {_figures(first.inclusive, unit)}."
        return " ".join([f"{lead} at 95%: {parts[0]}.", alone, *stages, *first.warnings])
    warnings = [f"{each.name}: {text}" for each in limits for text in each.warnings]
    return " ".join([f"{lead}s at 95%: {'; '.join(parts)}.", *stages, *warnings, *found.warnings])


def curve_text(curve: Sequence[CurvePoint]) -> str:
    """Where the limits between the simulated masses come from."""
    if all(point.simulated for point in curve):
        return "Only the simulated masses were tested."
    simulated = ", ".join(f"{point.mass[0]:g}" for point in curve if point.simulated)
    observed = " Each observed limit comes from the data at its own mass, with classifiers of its own."
    return (
        f"The masses {simulated} are simulated. Between them the signal is morphed from its neighbours, in steps of "
        "at most its width, and the expected gain from the score is interpolated."
    ) + observed * (curve[0].observed is not None)


def _against_mass(found: SignalLimits, in_fb: bool) -> Figure:
    curve = found.curve
    quantity = "cross-section [fb]" if in_fb else f"signal {_unit(found.data)}"
    figure, axes = single(axis_label(found.data.mass_names[0]), f"95% limit on the {quantity}")
    mass, joined = np.array([point.mass[0] for point in curve]), np.array([point.joined for point in curve[1:]])
    own, alone = (
        [p.cross_section if in_fb and p.cross_section else p.limit for p in curve],
        [p.inclusive_cross_section if in_fb and p.inclusive_cross_section else p.inclusive for p in curve],
    )
    draw_limits(axes, mass, own, joined)
    table = np.array([[at, limit.expected[2], limit.observed or np.nan] for at, limit in zip(mass, alone, strict=True)])
    places, expected, observed = np.insert(table, np.flatnonzero(~joined) + 1, np.nan, axis=0).T
    axes.plot(places, expected, "_--", color=_INCLUSIVE, lw=1, ms=5, label="expected, spectrum alone")
    if own[0].observed is not None:
        axes.plot(places, observed, ".-", color=_INCLUSIVE, lw=1, ms=3, label="observed, spectrum alone")
    if joined.any():
        marked = [
            (p.mass[0], limit.observed or limit.expected[2]) for p, limit in zip(curve, own, strict=True) if p.simulated
        ]
        axes.plot(*np.transpose(marked), "o", color="black", ms=5, label="simulated mass")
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
        plain_numbers(axis)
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


def _variation(effect: VariationEffect, decimals: int) -> list[str]:
    def ends(values: list | None, spec: str = "+z.1%") -> str:
        cells = (" × ".join(format(each, spec) for each in np.ravel(end)) for end in values or ())
        return " / ".join(cells) or "–"

    sources = [Path(each).name if effect.kind == "file" else each for each in (effect.down, effect.up) if each]
    return [
        effect.name,
        " / ".join(["mirrored"] * (effect.down is None) + sources),
        ends(effect.yield_change),
        ends(effect.mass_shift, f"+z.{decimals}f"),
        ends(effect.width_change),
        ends(effect.efficiency_change),
        f"{effect.limit_change:+z.1%}",
    ]


def _signal(report: Page, each: SignalLimit, data: Events, name: str) -> None:
    report.heading(each.name)
    unit, weights = unit_in_words(data.mass_names[0]), f", weighted by {each.weight}" if each.weight else ""
    text = f"Of its {each.signal_events:,} events{weights}, {each.share_in_window:.0%} lie in "
    text += f"{Window(*each.window)}{unit}."
    if each.classifier_window != each.window:
        text += f" The limit is set in {Window(*each.classifier_window)}{unit}, which follows from its peak."
    if each.spurious_signal:
        text += f" The spectrum may hold a spurious signal of ±{amount(each.spurious_signal)} {_unit(data)}."
    report.text(text)
    if each.variations:
        decimals = max(0, 2 - math.floor(math.log10(each.classifier_window[1] - each.classifier_window[0])))
        header = ["Variation", "At −1σ / +1σ", "Yield", f"Median mass{unit and f' [{unit.strip()}]'}", "Width"]
        report.table(
            [*header, "Passing a 1% cut", "Expected limit"],
            [_variation(effect, decimals) for effect in each.variations],
        )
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


def write_limit_report(path: Path, found: SignalLimits) -> None:
    numbered, data = sorted(enumerate(found.signals, 1), key=lambda pair: pair[1].mass), found.data
    limits = [each for _, each in numbered]
    with page(path, "Upper limits", answer(found)) as report:
        for text in [*(f"{each.name}: {text}" for each in limits for text in each.warnings), *found.warnings]:
            report.warning(text)
        stated = [f"{100 * own:g}% on its {name.removesuffix('_error')}" for name, own in vars(found.errors).items()]
        varied = ", ".join(effect.name for effect in limits[0].variations)
        report.text(
            f"CLs limits on the signal before any cut on the score or the mass, with errors of {', '.join(stated)}"
            + (f", and the variations {varied}." if varied else ".")
        )
        _table(report, _unit(data), [(each, Limit(each.observed, each.expected), each.inclusive) for each in limits])
        if in_fb := [
            (e, e.cross_section, e.inclusive_cross_section)
            for e in limits
            if e.cross_section and e.inclusive_cross_section
        ]:
            _table(report, "fb", in_fb)
        if len(limits) > 1:
            report.figure(_against_mass(found, False), curve_text(found.curve), "limits")
        if len(limits) > 1 and in_fb:
            report.figure(_against_mass(found, True), "The same limits as cross-sections.", "cross-sections")
        for number, each in numbered:
            _signal(report, each, data, f"signal-{number}-sizes")
