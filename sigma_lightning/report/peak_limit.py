"""The headline and the report of `limit --scan`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.inference.limits.generic_peak import PeakLimit
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.spectrum.description import vetoed
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.report.appearance import axis_label, unit_in_words
from sigma_lightning.report.limit_curve import limits_figure
from sigma_lightning.report.page import Page, amount, page
from sigma_lightning.report.spectrum import MOST_RANGES, gap_span, listed, rounded_mass, widths_of
from sigma_lightning.report.spectrum_plots import mass_axis

_MOST_ROWS = 40


@dataclass(frozen=True)
class LimitCurve:
    """The limits on a generic peak.

    Attributes:
        search: The spectrum's fit.
        mass_names: Its masses.
        weighted: Whether events are sums of weights.
        points: The limits in events, by rising mass.
        cross_sections: The same in fb, wherever the efficiency is known.
        errors: The signal's uncertainties.
        is_width_stated: Whether the user has given a resolution.
        step: Masses that lie within so many widths are joined in the plot.
    """

    search: SpectrumSearch
    mass_names: Sequence[str]
    weighted: bool
    points: Sequence[PeakLimit]
    cross_sections: Sequence[Limit | None]
    errors: SignalErrors = SignalErrors()
    is_width_stated: bool = True
    step: float = 1.0

    @property
    def counted_in(self) -> str:
        return "weighted events" if self.weighted else "events"

    @property
    def in_fb(self) -> list[tuple[PeakLimit, Limit]]:
        return [(point, own) for point, own in zip(self.points, self.cross_sections, strict=True) if own]


def _between(values: Sequence[str]) -> str:
    return values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]}"


def _masses(points: Sequence[PeakLimit]) -> str:
    mass, width = np.array([point.mass for point in points]), np.array([point.width for point in points])
    ends = zip(mass.T, width.T, strict=True)
    return " × ".join(_between([rounded_mass(m[at], w[at]) for at in (m.argmin(), m.argmax())]) for m, w in ends)


def peak_text(curve: LimitCurve) -> str:
    """The peak's shape and its width."""
    mass, width = np.array([[point.mass, point.width] for point in curve.points]).swapaxes(0, 1)
    texts = []
    for name, m, w in zip(curve.mass_names, mass.T, width.T, strict=True):
        if len(m) > 1 and (m > 0).all() and np.allclose(w / m, w[0] / m[0], rtol=0.01):
            texts.append(f"{100 * w[0] / m[0]:.2g}% of the mass")
        else:
            texts.append(_between([widths_of([each]) for each in (w.min(), w.max())]) + unit_in_words(name))
    return f"a {type(curve.search.request.shape).__name__} peak with σ = {' × '.join(dict.fromkeys(texts))}"


def _extent(limits: Sequence[Limit], unit: str) -> str:
    expected = _between([amount(each) for each in sorted(limit.expected[2] for limit in limits)])
    if limits[0].observed is None:
        return f"{expected} {unit} expected"
    observed = _between([amount(each) for each in sorted(limit.observed or 0 for limit in limits)])
    return f"{observed} {unit} ({expected} expected)"


def warnings(curve: LimitCurve) -> list[str]:
    """Whatever a reader of the numbers alone could miss."""
    search, unit, found = curve.search, unit_in_words(curve.mass_names[0]), []
    if not curve.is_width_stated:
        found.append(
            "The scan states no resolution, so this σ is the middle of those that it sought. --resolution sets it."
        )
    if failed := [*search.fails_in(search.request.window), *vetoed(search.fit.model)]:
        gaps = listed([gap_span(search, gap) for gap in failed], MOST_RANGES)
        found.append(f"There is no limit in {gaps}{unit}, which the scan could not search.")
    if curve.in_fb and len(curve.in_fb) < len(curve.points):
        known = _masses([point for point, _ in curve.in_fb])
        found.append(f"The table of efficiencies covers only {known}{unit}, and so do the cross-sections.")
    if search.peaks and curve.points[0].observed is not None:
        places = listed([rounded_mass(peak.mass, peak.width) for peak in search.peaks], MOST_RANGES)
        found.append(f"The scan's excess at {places}{unit} counts as signal, and weakens the limit there.")
    return found


def answer(curve: LimitCurve) -> str:
    limits, unit = [point.limit for point in curve.points], unit_in_words(curve.mass_names[0])
    lead = "Blind upper limits" if limits[0].observed is None else "Upper limits"
    where = (
        f"{len(limits)} masses in {' × '.join(curve.mass_names)} " * (len(limits) > 1) + _masses(curve.points) + unit
    )
    in_fb = f", or {_extent([own for _, own in curve.in_fb], 'fb')}" if curve.in_fb else ""
    sentence = f"{lead} at 95% on {peak_text(curve)}, at {where}: {_extent(limits, curve.counted_in)}{in_fb}."
    return " ".join([sentence, *warnings(curve)])


def curve_figure(report: Page, curve: LimitCurve, caption: str, name: str, in_fb: bool = False) -> None:
    points, limits = zip(*(curve.in_fb if in_fb else [(each, each.limit) for each in curve.points]), strict=True)
    mass, width = np.array([[point.mass, point.width] for point in points]).swapaxes(0, 1)
    quantity = "95% CL limit on the cross-section [fb]" if in_fb else f"95% CL limit on the signal's {curve.counted_in}"
    figure = limits_figure(mass, 1.05 * curve.step * width, limits, [*map(axis_label, curve.mass_names)], quantity)
    for axes in figure.axes[: -1 if mass.shape[1] > 1 else None]:
        for axis in range(mass.shape[1]):
            if mass[:, axis].max() > 2 * mass[:, axis].min():
                mass_axis(axes, curve.search, axis)
    report.figure(figure, caption, name)


def _method(curve: LimitCurve) -> str:
    sentences = ["The background is the scan's fit of the whole spectrum, with all its freedom."]
    if known := [rounded_mass(peak.mass, peak.width) for peak in curve.search.known]:
        sentences.append(f"It holds the known peaks at {listed(known)}, whose sizes are free.")
    runs = [list(own) for method, own in groupby(curve.points, lambda point: point.method) if method == "toys"]
    if len(curve.mass_names) > 1:
        runs = [[*chain(*runs)]] * bool(runs)
    where = listed([*map(_masses, runs)], MOST_RANGES)
    few = f"Toys replace them at {sum(map(len, runs))} masses with few events, in {where}."
    sentences += ["The limits take the asymptotic formulae of CLs.", *[few] * bool(runs)]
    errors = [f"{100 * value:g}% on its {name.removesuffix('_error')}" for name, value in vars(curve.errors).items()]
    sentences.append(f"The signal has errors of {', '.join(errors)}.")
    if largest := max(point.spurious_signal for point in curve.points):
        sentences.append(f"A spurious signal of up to {amount(largest)} {curve.counted_in} is a further uncertainty.")
    return " ".join(sentences)


def _table(report: Page, curve: LimitCurve) -> None:
    every = -(-len(curve.points) // _MOST_ROWS)
    if every > 1:
        report.text(f"The table has one mass in {every}. limit.json and hepdata/ have all {len(curve.points)}.")
    rows = []
    for point, own in list(zip(curve.points, curve.cross_sections, strict=True))[::every]:
        observed = "blind" if point.observed is None else amount(point.observed)
        rows.append([rounded_mass(point.mass, point.width), observed, *map(amount, point.expected), point.method])
        in_fb = [own.observed, own.expected[2]] if own else [None, None]
        rows[-1] += ["–" if each is None else amount(each) for each in in_fb] * bool(curve.in_fb)
    header = ["Mass", f"Observed, in {curve.counted_in}", "−2σ", "−1σ", "Expected", "+1σ", "+2σ", "Method"]
    report.table(header + ["Observed, in fb", "Expected"] * bool(curve.in_fb), rows)


def write_curve_report(path: Path, curve: LimitCurve) -> None:
    with page(path, "Upper limits against the mass", answer(curve)) as report:
        caption = f"The events of {peak_text(curve)} that pass the scan's cut. No cut on an anomaly score is made."
        curve_figure(report, curve, caption, "limits")
        if curve.in_fb:
            caption = "The same limits, divided by the luminosity and the efficiency."
            curve_figure(report, curve, caption, "cross-sections", in_fb=True)
        report.text(_method(curve))
        _table(report, curve)
