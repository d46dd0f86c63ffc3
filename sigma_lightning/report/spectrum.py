"""What a report says of the spectrum's fit: what was sought, what the background took, and what was not searched."""

import math
from collections.abc import Sequence

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.inference.goodness import Goodness
from sigma_lightning.inference.significance import peak_errors
from sigma_lightning.inference.spectrum.checks import goodness
from sigma_lightning.inference.spectrum.curves import FamilyCurve
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import REPEATED, UnsearchedRange
from sigma_lightning.report import plane_plots, spectrum_plots
from sigma_lightning.report.appearance import axis_label, unit_in_words
from sigma_lightning.report.estimates import estimates_text
from sigma_lightning.report.page import Page, amount, measured

_IN_A_PLANE = "Grey bins are not fitted. A resonance in only one of the masses is background here."
MOST_RANGES = 3  # in a headline


def rounded_mass(mass: float | Sequence[float], width: float | Sequence[float]) -> str:
    """A peak's mass, or its two, to about a tenth of its width."""
    digits = (1 - math.floor(math.log10(each)) for each in np.ravel(width))
    return " × ".join(f"{round(own, d):.{max(d, 0)}f}" for own, d in zip(np.ravel(mass), digits, strict=True))


def widths_of(width: Sequence[float]) -> str:
    return " × ".join(f"{float(f'{each:.2g}'):g}" for each in width)


def name_of(data: Events) -> str:
    return " × ".join(data.mass_names)


def unit_of(data: Events) -> str:
    """The masses' unit for a sentence, if they share one."""
    units = {unit_in_words(name) or (data.unit and f" {data.unit}") for name in data.mass_names}
    return units.pop() if len(units) == 1 else ""


def mass_labels(data: Events) -> list[str]:
    return [axis_label(name) for name in data.mass_names]


def goodness_text(found: Goodness | None) -> str:
    return "–" if found is None else f"{found.chi2:.0f}/{found.freedom:.0f} (p = {found.p:.2g})"


def listed(items: Sequence[str], most: int | None = None) -> str:
    return ", ".join(items[:most]) + " and more" * bool(most and len(items) > most)


def _place(search: SpectrumSearch, mass: float, axis: int = 0) -> str:
    """A mass as text, to about a bin."""
    dimension = search.spectrum.dimensions[axis]
    if not dimension.edges[0] <= mass <= dimension.edges[-1]:
        return f"{mass:g}"
    return rounded_mass(mass, 10 / dimension.masses**3 * np.interp(mass, dimension.cells[1:], np.diff(dimension.cells)))


def _span(search: SpectrumSearch, low: float, high: float, axis: int = 0) -> str:
    return f"{low:g}" if low == high else f"{_place(search, low, axis)} to {_place(search, high, axis)}"


def gap_span(search: SpectrumSearch, gap: UnsearchedRange) -> str:
    return " × ".join(_span(search, gap.low[axis], gap.high[axis], axis) for axis in range(len(gap.low)))


def searched(search: SpectrumSearch) -> str:
    """The masses at which a peak would count. In two masses it is the rectangle about them."""
    dimensions, window, texts = search.spectrum.dimensions, search.request.window, []
    for axis, dimension in enumerate(dimensions):
        (low, high), parts = dimension.mass(dimension.span), []
        if window is not None:
            low, high = max(low, window.low[axis]), min(high, window.high[axis])
        for gap in (gap for gap in search.not_searched if gap.reason != REPEATED and len(dimensions) == 1):
            if min(gap.low[0], high) > low:
                parts.append((low, min(gap.low[0], high)))
            low = max(low, gap.high[0])
        parts += [(low, high)] * bool(high > low + 1e-9 * abs(low))
        texts.append(listed([_span(search, start, end, axis) for start, end in parts]))
    return " × ".join(texts)


def widths_sought(search: SpectrumSearch) -> np.ndarray:
    """At both ends of the spectrum: the mass, and the least and the largest σ that is sought, (2, 3, masses)."""
    tables = []
    for dimension in search.spectrum.dimensions:
        widest = dimension.widest(dimension.span) * np.exp(dimension.span)
        tables.append(np.column_stack([dimension.mass(dimension.span), dimension.narrowest * widest, widest]))
    return np.stack(tables, axis=2)


def widths_text(search: SpectrumSearch, data: Events) -> str:
    def sizes(narrowest: str, widest: str) -> str:
        return narrowest if narrowest == widest else f"{narrowest} to {widest}"

    def text(table: np.ndarray) -> str:
        if table[0, 0] > 0 and np.allclose((shares := 100 * table[:, 1:] / table[:, :1])[0], shares[1], rtol=0.01):
            return f"σ = {sizes(*(f'{share:.2g}%' for share in shares[0]))} of the mass"
        first, last = (sizes(f"{row[1]:.2g}", f"{row[2]:.2g}") + unit_of(data) for row in table)
        return f"σ = {first}" if first == last else f"σ = {first} at the lowest mass, and {last} at the highest"

    return "; in the second mass, ".join(dict.fromkeys(map(text, np.moveaxis(widths_sought(search), 2, 0))))


def _gap_text(search: SpectrumSearch, gap: UnsearchedRange) -> str:
    return gap_span(search, gap) + ("" if gap.events is None else f" ({amount(gap.events)} events)")


def failed_text(search: SpectrumSearch, data: Events) -> str | None:
    """The sentence on the ranges that no model describes, as far as they were asked for."""
    if not (failed := search.fails_in(search.request.window)):
        return None
    ranges = listed([_gap_text(search, gap) for gap in failed], MOST_RANGES)
    return f"{name_of(data)} {ranges} could not be searched. {' '.join(dict.fromkeys(g.reason for g in failed))}"


def remarks(search: SpectrumSearch, data: Events) -> list[str]:
    """For a headline: what the background took, and which events no fit has."""
    sentences, unit = [], unit_of(data)
    if named := [
        f"{'an' if s.kind == 'edge' else 'a'} {s.kind} at {_place(search, s.mass)}" for s in search.structures
    ]:
        sentences.append(f"The background has {listed(named, MOST_RANGES)}{unit * (len(named) <= MOST_RANGES)}.")
    for hump in [each for each in search.structures if each.kind == "hump"][:1]:
        width = (hump.high - hump.low) / 2
        stated = f"{width / hump.mass:.0%}" if 0.01 < width / hump.mass < 1 else f"{width:.2g}"
        sentences.append(f"A hump is wider than the peaks sought; --resolution {stated} tests it as one.")
    if codes := [gap for gap in search.spectrum.left_out if gap.reason == REPEATED and gap.events]:
        masses = listed([gap_span(search, gap) for gap in codes], MOST_RANGES)
        events = sum(gap.events or 0 for gap in codes)
        sentences.append(f"The fits leave out {amount(events)} events that share the exact mass {masses}.")
    if strays := [gap for gap in search.spectrum.left_out if gap not in (*codes, *search.failed) and gap.events]:
        sentences.append(
            f"Far from all others, and not searched: {listed([_gap_text(search, gap) for gap in strays])}."
        )
    return sentences


def _curve_text(search: SpectrumSearch) -> str:
    if isinstance(curve := search.fit.model.curve, FamilyCurve):
        return f"{type(curve.family).__name__} of order {curve.family.orders[curve.place]}"
    return "a penalised spline"


def spectrum_section(report: Page, search: SpectrumSearch, data: Events, name: str = "data") -> None:
    """`name` is that of the events in the legend."""
    report.heading("The spectrum")
    labels = mass_labels(data)
    fitted = goodness(search.fit, search.spectrum.fitted) if search.spectrum.fitted.any() else None
    report.figure(
        plane_plots.whole(search, labels, name) if len(labels) > 1 else spectrum_plots.whole(search, labels[0], name),
        f"The smooth part of the background is {_curve_text(search)}. Residuals are from the whole model, in σ, and "
        f"its χ²/ndf is {goodness_text(fitted)}. "
        + (_IN_A_PLANE if len(labels) > 1 else "Bins with few events are joined for this plot."),
        "spectrum",
    )
    report.text(
        f"Peaks of the shape {type(search.request.shape).__name__} were sought with {widths_text(search, data)}. "
        "A narrower one shows too. A much wider one is taken for background, unless --resolution asks for it."
    )
    if search.known:
        rows = []
        for peak in search.known:
            own = peak_errors.of_spectrum(search, peak.mass)
            rows.append([estimates_text(each, peak.width) for each in (own.mass, own.width)])
            rows[-1].append(measured(peak.events, peak.events_error))
        report.table(["Known peak", "Width", "Events"], rows)
    if search.structures:
        rows = [
            [each.kind, _place(search, each.mass), _span(search, each.low, each.high)] for each in search.structures
        ]
        report.table(["The background's structure", "At", "It acts from"], rows)
    elif len(labels) == 1:
        report.text("The background needs no step, turn-on, edge or hump.")
    if search.not_searched:
        rows = [
            [gap_span(search, gap), "hidden" if gap.events is None else amount(gap.events), gap.reason]
            for gap in search.not_searched
        ]
        report.table(["Not searched", "Events", "Reason"], rows)
    elif len(labels) == 1:
        report.text("No range of the spectrum is left out.")
    if search.spectrum.outside:
        report.text(
            f"{amount(search.spectrum.outside)} events lie in bins on the edge of the data, and are not fitted."
        )
