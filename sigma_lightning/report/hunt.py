"""The headline and the report of a bump hunt."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sigma_lightning.data.copies import describe
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.hunt import Finding, Hunt
from sigma_lightning.inference.profile import Profile
from sigma_lightning.inference.score_tests import NOTABLE_Z
from sigma_lightning.inference.settings import CLAIM_Z
from sigma_lightning.report import features, hunt_plots, spectrum
from sigma_lightning.report.page import Page, amount, measured, number, page
from sigma_lightning.report.spectrum import MOST_RANGES, goodness_text, listed, mass_label, unit_of
from sigma_lightning.scoring.importance import Importance

MOST_SHOWN = 8
SEEN_IN = {"spectrum": "the spectrum", "score": "the score", "both": "spectrum and score", "compact": "a filter"}


@dataclass(frozen=True)
class Findings:
    """A hunt, why some windows have no classifier or were skipped, and the features that fix the mass."""

    hunt: Hunt
    unscored: dict[Window, str]
    skipped: dict[Window, str]
    telltales: tuple[str, ...]
    has_run: bool


def scan_title(files: Sequence[str]) -> str:
    return f"Scan of {', '.join(Path(file).name for file in files)}"


def global_p_text(p: float) -> str:
    return "The global p-value is " + (f"{p:.2g}" if p else "below 1e-300")


def _mass(peak: Finding) -> str:
    return spectrum.rounded_mass(peak.shape.mass, peak.shape.width)


def ranges(windows: Iterable[Window], most: int | None = None) -> str:
    """The windows' masses, with those that touch joined."""
    joined: list[list[float]] = []
    for low, high in (window.edges for window in windows):
        if joined and low <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    return listed([f"{low:g} to {high:g}" for low, high in joined], most)


def _figures(peak: Finding) -> str:
    return f"{peak.local_z:.1f}σ locally and {peak.global_z:.1f}σ globally"


def _claims(data: Events, claims: Sequence[Finding]) -> str:
    name, unit, peak = data.mass_names[0], unit_of(data), claims[0]
    if len(claims) == 1:
        events = f"{measured(peak.events, peak.events_error)}{'' if data.weight is None else ' weighted'} events"
        events += "" if peak.efficiency == 1 else " after a cut on the score"
        place = f"{name} {peak.verdict.window}{unit}" if peak.verdict else name
        return f"There is an excess in {place}: a peak at {_mass(peak)}{unit} of {events}, {_figures(peak)}."
    each = (f"at {_mass(peak)}{unit}, {_figures(peak)}" for peak in sorted(claims, key=lambda peak: peak.shape.mass))
    return f"There is an excess at {len(claims)} places in {name}: {'; '.join(each)}."


def _result(hunt: Hunt, data: Events) -> list[str]:
    """Without a claim, what could not be searched comes first."""
    found, highest, unit = hunt.found, hunt.highest, unit_of(data)
    failed = [text] if (text := spectrum.failed_text(found, data)) else []
    if claims := [peak for peak in hunt.peaks if peak.global_z >= CLAIM_Z]:
        return [_claims(data, claims), *failed]
    if highest is None:
        return [*failed, "The scan has no result."]
    return [
        *failed,
        f"{'There is no' if failed else 'No'} significant excess in {data.mass_names[0]} {spectrum.searched(found)}"
        f"{unit}, for peaks with {spectrum.widths_text(found, data)}: the highest is at {_mass(highest)}{unit}, with "
        f"{_figures(highest)}.",
    ]


def answer(findings: Findings, data: Events) -> str:
    """The result, and then whatever limits it."""
    hunt, windows = findings.hunt, findings.hunt.verdicts
    sentences = [*_result(hunt, data), *spectrum.remarks(hunt.found, data), *filter(None, [describe(data)])]
    if hunt.judge.veto or not findings.has_run:
        return " ".join([*sentences, *filter(None, [hunt.judge.veto])])
    if failed := [window for window in windows if windows[window].failure]:
        sentences.append(
            f"A check fails in {len(failed)} of {len(windows)} windows ({ranges(failed, MOST_RANGES)}), which make no "
            "claim from the score."
        )
    if all(window in findings.unscored for window in windows):
        sentences.append("No window could train a classifier, so only the spectrum was searched.")
    return " ".join(sentences)


def _peak_table(report: Page, peaks: Sequence[Finding]) -> None:
    rows = []
    for peak in peaks:
        size = measured(peak.events, peak.events_error), "none" if peak.efficiency == 1 else f"{peak.efficiency:g}"
        figures = f"{peak.local_z:.1f}", f"{peak.global_z:.1f}"
        rows.append([_mass(peak), f"{peak.shape.width:.2g}", *size, SEEN_IN[peak.channel], *figures])
    report.table(["Mass", "Width", "Events", "After the cut", "Seen in", "Local Z", "Global Z"], rows)


def excess_figure(report: Page, hunt: Hunt, peak: Finding, data: Events) -> None:
    caption = "Residuals are from the background, in σ. That holds any other peak."
    if (verdict := peak.verdict) and hunt_plots.shown_cut(peak):
        caption += f" The window {verdict.window} is shaded. "
        caption += (
            "The cut is on a filter that was fitted to these same events, so the plot and the size overstate a weak "
            f"excess. After the trials of all filters it has {verdict.local_z:.1f}σ locally."
            if verdict.blob
            else f"χ²/ndf is {goodness_text(verdict.score_goodness)} for all categories of its score. The window's "
            "events that only trained the classifier are left out after the cut, so counts and curves are lower there."
        )
        caption += " The background after the cut is a smooth share of all events, so it follows any peak before it."
    report.figure(hunt_plots.fits(hunt, peak, mass_label(data)), caption)


def _profile_figure(report: Page, peak: Finding, profiles: Sequence[Profile]) -> None:
    kept = peak.verdict.best_cut.efficiency if peak.verdict and peak.channel != "spectrum" else 1
    names = "peak, sidebands subtracted", "sidebands"
    if kept != 1:
        names = f"events after the cut at {kept:g}", "all events in the window"
    first = profiles[0]
    report.figure(
        hunt_plots.features(profiles, *names),
        f"What sets these events apart, from the feature that differs most. Their central 68% in {first.name} is "
        f"{first.quantiles[0]:.3g} to {first.quantiles[2]:.3g}, and the background's is "
        f"{first.background_quantiles[0]:.3g} to {first.background_quantiles[2]:.3g}. End bins hold the overflow.",
    )


def _windows(report: Page, findings: Findings, data: Events) -> None:
    hunt, has_run = findings.hunt, findings.has_run
    report.heading("All windows")
    report.figure(
        hunt_plots.p_values(hunt, mass_label(data), has_run),
        "Each point is a window. Its p counts the masses, widths and any cuts tried within it. The axis ends at 8σ.",
    )
    if has_run and findings.unscored:
        report.text(
            f"Only the spectrum is searched in {ranges(findings.unscored)}. "
            "There a template lacks events or sideband, or a check failed beforehand."
        )
    rows = []
    for window, verdict in hunt.verdicts.items():
        score_z = "no claim" if verdict.failure and verdict.score_goodness else number(verdict.score_z, "+.1f")
        rows.append([str(window), amount(verdict.cuts[0].observed), goodness_text(verdict.spectrum_goodness)])
        rows[-1] += [goodness_text(verdict.score_goodness), f"{verdict.spectrum_z:+.1f}", score_z] * has_run
        rows[-1].append(f"{verdict.local_z:+.1f}")
    scored = ["Score χ²/ndf", "Spectrum Z", "Score Z"] * has_run
    report.table(["Window", "Events", "Spectrum χ²/ndf", *scored, "Local Z"], rows)


def write_hunt_report(
    path: Path,
    findings: Findings,
    profiles: Sequence[Sequence[Profile]],
    rankings: Mapping[Window, Importance | None],
    data: Events,
    files: list[str],
) -> None:
    """`profiles` has the features of each of the hunt's peaks, and `rankings` what they add in each window."""
    hunt, windows = findings.hunt, findings.hunt.verdicts
    with page(path, scan_title(files), answer(findings, data)) as report:
        for text in dict.fromkeys(each.failure for each in windows.values() if each.failure and findings.has_run):
            report.warning(f"{ranges(window for window in windows if windows[window].failure == text)}: {text}")
        if hunt.highest:
            report.text(
                f"{global_p_text(hunt.highest.global_p)}. It counts every mass and width that was sought"
                f"{', and every window of the score' * findings.has_run}. Its calibration is checked to 3σ."
            )
        features.selection(report, data)
        if hunt.peaks:
            report.heading("Excesses of 3σ or more locally")
            _peak_table(report, hunt.peaks)
        spectrum.spectrum_section(report, hunt.found, data)
        for peak, of_peak in list(zip(hunt.peaks, profiles, strict=True))[:MOST_SHOWN]:
            report.heading(f"The excess at {_mass(peak)}{unit_of(data)}")
            excess_figure(report, hunt, peak, data)
            if of_peak:
                _profile_figure(report, peak, of_peak)
            if (own := peak.verdict) and (own.score_z or 0) >= NOTABLE_Z and (importance := rankings.get(own.window)):
                features.ranking(report, importance, data.feature_names)
        if hunt.highest and not hunt.peaks:
            report.heading("The highest excess")
            excess_figure(report, hunt, hunt.highest, data)
        if windows:
            _windows(report, findings, data)
        if findings.skipped and findings.has_run:
            report.heading("Skipped windows")
            report.text("The score is not searched in these. The spectrum is, unless its own table says otherwise.")
            for reason in findings.skipped.values():
                report.text(reason)
