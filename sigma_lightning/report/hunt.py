"""The headline and the report of a bump hunt."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from sigma_lightning.data.copies import describe
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.hunt import Findings
from sigma_lightning.inference.likelihood import Goodness
from sigma_lightning.inference.peaks import Hunt, Peak
from sigma_lightning.inference.profile import Profile
from sigma_lightning.inference.telltales import veto_of
from sigma_lightning.inference.verdict import NOTABLE_Z, Verdict
from sigma_lightning.report import features, hunt_plots
from sigma_lightning.report.page import Page, measured, number, page
from sigma_lightning.report.plots import plain
from sigma_lightning.scoring.importance import Importance

CLAIM_Z = 3.0  # the global Z from which the headline speaks of an excess
MOST_SHOWN, _MOST_RANGES = 8, 3
SEEN_IN = {"spectrum": "the spectrum", "score": "the score", "both": "spectrum and score"}


def rounded_mass(mass: float, width: float) -> str:
    """A peak's mass, to about a tenth of its width."""
    digits = 1 - math.floor(math.log10(width))
    return f"{round(mass, digits):.{max(digits, 0)}f}"


def scan_title(files: Sequence[str]) -> str:
    return f"Scan of {', '.join(Path(file).name for file in files)}"


def global_p_text(p: float) -> str:
    return "The global p-value is " + (f"{p:.2g}" if p else "below 1e-300")


def _mass(verdict: Verdict) -> str:
    return rounded_mass(verdict.shape.mass, verdict.shape.width)


def ranges(windows: Iterable[Window], most: int | None = None) -> str:
    """The windows' masses, with those that touch joined."""
    joined: list[list[float]] = []
    for low, high in (window.edges for window in windows):
        if joined and low <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    listed = ", ".join(f"{low:g} to {high:g}" for low, high in joined[:most])
    return listed + (" and more" if most and len(joined) > most else "")


def _figures(peak: Peak[Verdict]) -> str:
    return f"{peak.verdict.local_z:.1f}σ locally and {peak.global_z:.1f}σ globally"


def _finding(data: Events, claims: Sequence[Peak[Verdict]], highest: Peak[Verdict]) -> str:
    name, unit, verdict = data.mass_names[0], data.unit and f" {data.unit}", highest.verdict
    if not claims:
        return f"No significant excess: the highest window is {name} {verdict.window}{unit}, with {_figures(highest)}."
    if len(claims) == 1:
        cut = verdict.fullest_cut
        events = f"{measured(cut.signal, cut.signal_error)}{'' if data.weight is None else ' weighted'} events"
        events += "" if cut.efficiency == 1 else " after a cut on the score"
        place = f"{name} {verdict.window}{unit}"
        return f"There is an excess in {place}: a peak at {_mass(verdict)}{unit} of {events}, {_figures(highest)}."
    ordered = sorted(claims, key=lambda peak: peak.verdict.shape.mass)
    listed = "; ".join(f"at {_mass(peak.verdict)}{unit}, {_figures(peak)}" for peak in ordered)
    return f"There is an excess at {len(claims)} places in {name}: {listed}."


def answer(findings: Findings, data: Events) -> str:
    """The result, and then whatever limits it."""
    found, windows = findings.hunt, findings.hunt.verdicts
    claims = [peak for peak in found.peaks if peak.global_z >= CLAIM_Z]
    sentences = [_finding(data, claims, found.highest), *filter(None, [describe(data)])]
    if not claims:
        sentences.append(f"The windows cover {ranges(windows, _MOST_RANGES)}.")
    if spikes := findings.axis.spikes:
        masses = ", ".join(f"{mass:g}" for mass in list(spikes)[:_MOST_RANGES])
        masses += " and more" * (len(spikes) > _MOST_RANGES)
        sentences.append(f"The fits leave out {sum(spikes.values()):,} events that share the exact mass {masses}.")
    if veto := veto_of(findings.telltales):
        return " ".join([*sentences, veto])
    if failed := [window for window in windows if windows[window].failure]:
        sentences.append(
            f"The template or the background fit fails its check in {len(failed)} of {len(windows)} windows "
            f"({ranges(failed, _MOST_RANGES)}), which make no claim from the score."
        )
    if all(window in findings.unscored for window in windows):
        sentences.append("No window could train a classifier, so only the spectrum was searched.")
    return " ".join(sentences)


def _goodness(goodness: Goodness | None) -> str:
    return "–" if goodness is None else f"{goodness.chi2:.0f}/{goodness.freedom:.0f} (p = {goodness.p:.2g})"


def _peak_table(report: Page, peaks: Sequence[Peak[Verdict]]) -> None:
    rows = []
    for peak in peaks:
        verdict, cut = peak.verdict, peak.verdict.fullest_cut
        size = measured(cut.signal, cut.signal_error), "none" if cut.efficiency == 1 else f"{cut.efficiency:g}"
        figures = f"{verdict.local_z:.1f}", f"{peak.global_z:.1f}"
        rows.append([_mass(verdict), f"{verdict.shape.width:.2g}", *size, SEEN_IN[verdict.channel], *figures])
    report.table(["Mass", "Width", "Events", "After the cut", "Seen in", "Local Z", "Global Z"], rows)


def _excess(report: Page, verdict: Verdict, profiles: Sequence[Profile], mass_label: str) -> None:
    report.figure(
        hunt_plots.fits(verdict, mass_label),
        f"Fits around the window {verdict.window}, which is shaded. Residuals are from the background, in σ. "
        f"χ²/ndf is {_goodness(verdict.spectrum_goodness)} for the spectrum, at degree {verdict.degree}"
        + (
            f", and {_goodness(verdict.score_goodness)} for all categories of the score. Events of the window that "
            "only trained the classifier are left out after the cut, and the rest are scaled up to make up for them. "
            "The background after the cut is a smooth share of all events, so it follows any peak before the cut."
            if verdict.score_goodness
            else "."
        ),
    )
    if profiles:
        plain_peak = verdict.best_cut.efficiency == 1
        name = (
            "peak, sidebands subtracted" if plain_peak else f"events after the cut at {verdict.best_cut.efficiency:g}"
        )
        first = profiles[0]
        report.figure(
            hunt_plots.features(profiles, name, "sidebands" if plain_peak else "all events in the window"),
            f"What sets these events apart, from the feature that differs most. Their central 68% in {first.name} is "
            f"{first.quantiles[0]:.3g} to {first.quantiles[2]:.3g}, and the background's is "
            f"{first.background_quantiles[0]:.3g} to {first.background_quantiles[2]:.3g}. End bins hold the overflow.",
        )


def _window_table(report: Page, found: Hunt[Verdict], data: Events) -> None:
    rows = [
        [
            str(verdict.window),
            f"{window.contains(data.mass).sum():,}",
            _goodness(verdict.spectrum_goodness),
            _goodness(verdict.score_goodness),
            f"{verdict.spectrum_z:+.1f}",
            "no claim" if verdict.failure and verdict.score_goodness else number(verdict.score_z, "+.1f"),
            f"{verdict.local_z:+.1f}",
        ]
        for window, verdict in found.verdicts.items()
    ]
    report.table(["Window", "Events", "Spectrum χ²/ndf", "Score χ²/ndf", "Spectrum Z", "Score Z", "Local Z"], rows)


def write_hunt_report(
    path: Path,
    findings: Findings,
    profiles: Sequence[Sequence[Profile]],
    rankings: Mapping[Window, Importance | None],
    data: Events,
    files: list[str],
) -> None:
    """`profiles` has the features of each of the hunt's peaks, and `rankings` what they add in each window."""
    found, axis, windows = findings.hunt, findings.axis, findings.hunt.verdicts
    global_p = global_p_text(found.highest.global_p)
    mass_label = plain(data.mass_names[0] + (data.unit and f" [{data.unit}]"))
    with page(path, scan_title(files), answer(findings, data)) as report:
        for text in dict.fromkeys(verdict.failure for verdict in windows.values() if verdict.failure):
            report.warning(f"{ranges(window for window in windows if windows[window].failure == text)}: {text}")
        report.text(
            f"{global_p}, for {len(windows)} window(s). A local Z already counts "
            "the positions, widths and cuts tried within its window. Its calibration is checked to 3σ."
        )
        features.selection(report, data)
        if found.peaks:
            report.heading("Excesses of 3σ or more locally")
            _peak_table(report, found.peaks)
        report.heading("The spectrum")
        report.figure(
            hunt_plots.spectrum(axis, found, mass_label),
            "Each piece of the background comes from the fit of the nearest window. Residuals are cut off at ±6σ.",
        )
        report.heading("Local p-value against mass")
        report.figure(hunt_plots.p_values(axis, found, mass_label), "Each point is a window. The axis ends at 8σ.")
        for peak, of_peak in list(zip(found.peaks, profiles, strict=True))[:MOST_SHOWN]:
            report.heading(f"The excess at {_mass(peak.verdict)} {data.unit}".rstrip())
            _excess(report, peak.verdict, of_peak, mass_label)
            if (peak.verdict.score_z or 0) >= NOTABLE_Z and (importance := rankings.get(peak.verdict.window)):
                features.ranking(report, importance, data.feature_names)
        if not found.peaks:
            report.heading("The highest window")
            _excess(report, found.highest.verdict, [], mass_label)
        report.heading("All windows")
        if unscored := [window for window in windows if window in findings.unscored]:
            report.text(
                f"Only the spectrum is searched in {ranges(unscored)}. "
                "There a template lacks events or sideband, or a check failed beforehand."
            )
        _window_table(report, found, data)
        if findings.skipped:
            report.heading("Skipped windows")
            for reason in findings.skipped.values():
                report.text(reason)
