"""The headline and the report of a scan."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sigma_lightning.data.copies import describe_collisions
from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import FurtherColumns
from sigma_lightning.data.window import Window
from sigma_lightning.inference.excess.description import Excess
from sigma_lightning.inference.excess.ranking import Ranking
from sigma_lightning.inference.guided.findings import GuidedResult
from sigma_lightning.inference.limits.sensitivity import BlindPreview
from sigma_lightning.inference.significance.local_curve import LocalCurve
from sigma_lightning.inference.significance.peak_errors import PeakEstimates
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.report import excess_features, features, plane_plots, scan_plots, spectrum
from sigma_lightning.report.estimates import estimates_text
from sigma_lightning.report.guided import guided_section, joined_answer
from sigma_lightning.report.page import Page, amount, measured, number, page
from sigma_lightning.report.spectrum import MOST_RANGES, goodness_text, listed, mass_labels, name_of, unit_of
from sigma_lightning.scoring.importance import Importance
from sigma_lightning.thresholds import THRESHOLDS

MOST_SHOWN, _MOST_IN_A_PLANE = 8, 20
SEEN_IN = {"spectrum": "the spectrum", "score": "the classifier", "compact": "a filter"}


@dataclass(frozen=True)
class Findings:
    """What a scan reports.

    Attributes:
        scan: The search. In a blind scan it is of pseudo-data.
        unscored: Why a window has no classifier.
        skipped: Why one has no verdict.
        mass_proxies: The features that fix a mass.
        has_run: Whether there are any features.
        curve: The local Z against the mass, in one mass.
        estimates: The mass and the width of each real peak.
        excesses: The events of those, by their number.
        shown: The further columns of the real events.
        candidates: Their ranking.
        rankings: What each feature adds in each window.
        previews: In a blind scan, each window's checks in the real sidebands, and its reach.
        stages: A sentence on the classifier and the template, unless they are the default.
        guided: The search that simulated signals have guided, if any. All else is of the one without a model.
    """

    scan: ScanResult
    unscored: dict[Window, str]
    skipped: dict[Window, str]
    mass_proxies: tuple[str, ...]
    has_run: bool
    curve: LocalCurve | None
    estimates: Sequence[PeakEstimates]
    excesses: Mapping[int, Excess]
    shown: FurtherColumns
    candidates: Ranking | None
    rankings: Mapping[Window, Importance | None]
    previews: Mapping[Window, BlindPreview] | None
    stages: str | None = None
    guided: GuidedResult | None = None


def scan_title(files: Sequence[str]) -> str:
    return f"Scan of {', '.join(Path(file).name for file in files)}"


def global_p_text(p: float) -> str:
    return "The global p-value is " + (f"{p:.2g}" if p else "below 1e-300")


def _mass(peak: ScanPeak) -> str:
    return spectrum.rounded_mass(peak.shape.mass, peak.shape.width)


def ranges(windows: Iterable[Window], most: int | None = None) -> str:
    """The windows' masses, with those that touch joined. In two masses, only the first few are named."""
    windows, joined = list(windows), list[list[float]]()
    if any(len(window.low) > 1 for window in windows):
        return listed([*map(str, windows)], most or MOST_RANGES)
    for low, high in (window.edges for window in windows):
        if joined and low <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    return listed([f"{low:g} to {high:g}" for low, high in joined], most)


def _figures(peak: ScanPeak) -> str:
    return f"{peak.local_z:z.1f}σ locally and {peak.global_z:z.1f}σ globally"


def _claim(findings: Findings, data: Events, number: int) -> str:
    peak, own, unit = findings.scan.peaks[number - 1], findings.estimates[number - 1], unit_of(data)
    events = f"{measured(peak.events, peak.events_error)}{'' if data.weight is None else ' weighted'} events"
    mass, width = estimates_text(own.mass, peak.shape.width, unit), estimates_text(own.width, peak.shape.width, unit)
    return f"at {mass} with a width of {width} and {events}, {_figures(peak)}"


def _claims(findings: Findings, data: Events, numbers: Sequence[int]) -> list[str]:
    """The sentences on the peaks that have these `numbers`, from 1."""
    name, peaks = name_of(data), findings.scan.peaks
    if len(numbers) > 1:
        each = (_claim(findings, data, n) for n in sorted(numbers, key=lambda n: peaks[n - 1].shape.mass))
        return [f"There is an excess at {len(numbers)} places in {name}: {'; '.join(each)}."]
    verdict, excess = peaks[numbers[0] - 1].verdict, findings.excesses.get(numbers[0])
    place = f"{name} {verdict.window}{unit_of(data)}" if verdict else name
    where = excess_features.headline(excess, findings.shown.of_interest) if excess else []
    return [f"There is an excess in {place}: a peak {_claim(findings, data, numbers[0])}.", *where]


def _result(findings: Findings, data: Events) -> list[str]:
    """The headline's sentences on the result. Without a claim, what could not be searched comes first."""
    scan, unit = findings.scan, unit_of(data)
    found, highest = scan.search, scan.highest
    failed = [text] if (text := spectrum.failed_text(found, data)) else []
    if claims := [n for n, peak in enumerate(scan.peaks, 1) if peak.global_z >= THRESHOLDS.claims.headline_z]:
        return [*_claims(findings, data, claims), *failed]
    if highest is None:
        return [*failed, "The scan has no result."]
    return [
        *failed,
        f"{'There is no' if failed else 'No'} significant excess in {name_of(data)} {spectrum.searched(found)}"
        f"{unit}, for peaks with {spectrum.widths_text(found, data)}: the highest is at {_mass(highest)}{unit}, with "
        f"{_figures(highest)}.",
    ]


def _without_model(findings: Findings, data: Events) -> str:
    """The result, and then whatever limits it."""
    scan, windows = findings.scan, findings.scan.verdicts
    sentences = [
        *_result(findings, data),
        *spectrum.remarks(scan.search, data),
        *filter(None, [describe_collisions(data), findings.stages]),
    ]
    if scan.judge.score_refusal or not findings.has_run:
        return " ".join([*sentences, *filter(None, [scan.judge.score_refusal])])
    if failed := [window for window in windows if windows[window].failure]:
        sentences.append(
            f"A check fails in {len(failed)} of {len(windows)} windows ({ranges(failed, MOST_RANGES)}), which make no "
            "claim from the score."
        )
    if all(window in findings.unscored for window in windows):
        sentences.append("No window could train a classifier, so only the spectrum was searched.")
    return " ".join(sentences)


def answer(findings: Findings, data: Events) -> str:
    own = _without_model(findings, data)
    return joined_answer(findings.guided, findings.scan, data, own) if findings.guided else own


def _peak_table(report: Page, findings: Findings) -> None:
    rows = []
    for peak, own in zip(findings.scan.peaks, findings.estimates, strict=True):
        shape = (estimates_text(each, peak.shape.width) for each in (own.mass, own.width))
        figures = f"{peak.local_z:z.1f}", f"{peak.global_z:z.1f}"
        rows.append([*shape, measured(peak.events, peak.events_error), SEEN_IN[peak.seen_in], *figures])
    report.table(["Mass", "Width", "Events before any cut", "Seen in", "Local Z", "Global Z"], rows)
    report.text(
        "A width is a σ, and includes the resolution. The errors are statistical. Events in a far tail of the mass "
        "pass for background, and are not in the yield."
    )


def _candidates(report: Page, findings: Findings, data: Events) -> None:
    if (ranking := findings.candidates) is None:
        return
    count = len(ranking.order)
    report.text(
        f"candidates.csv ranks {'all' if count == len(data) else f'the first {count:,} of'} {len(data):,} events by "
        "their fitted probability of being of "
        + (
            "a listed peak. That takes the peak to be real, and overstates a weak one."
            if findings.scan.peaks
            else "the highest excess, as if that were real. It is not significant."
        )
    )


def excess_figure(report: Page, scan: ScanResult, peak: ScanPeak, data: Events, name: str = "highest-excess") -> None:
    caption = "Residuals are from the background, in σ. That holds any other peak."
    if (verdict := peak.verdict) and scan_plots.shown_cut(peak):
        caption += f" The window {verdict.window} is marked. "
        caption += (
            "The cut is on a filter that was fitted to these same events, so the plot overstates a weak "
            f"excess. After the trials of all filters it has {verdict.local_z:z.1f}σ locally."
            if verdict.blob
            else f"χ²/ndf is {goodness_text(verdict.score_goodness)} for all categories of its score. The window's "
            "events that only trained the classifier are left out after the cut, so counts and curves are lower there."
        )
        caption += " The background after the cut is a smooth share of all events, so it follows any peak before it."
    if len(labels := mass_labels(data)) == 1:
        report.figure(scan_plots.fits(scan, peak, labels[0]), caption, name)
    else:
        figure = plane_plots.fits(scan, peak, scan_plots.shown_cut(peak), labels)
        report.figure(figure, f"{caption} Each band has the events that are near the peak in the other mass.", name)


def _curve_caption(scan: ScanResult, curve: LocalCurve) -> str:
    caption = "The spectrum's curve is that of a peak at each mass, with the best of the widths and no trials."
    if np.isfinite(curve.score_z).any():
        caption += (
            " The score's curve includes the spectrum, and has paid for the masses, widths and cuts that were tried in "
            "its window, so it stays near 1 without a signal."
        )
    caption += " A circle marks each listed peak's local Z." * bool(scan.peaks)
    high = curve.mass[curve.spectrum_z > THRESHOLDS.claims.listed_z, None]
    if not np.any([np.zeros(len(high), bool), *(peak.shape.covers(high) for peak in scan.peaks)], axis=0).all():
        caption += (
            " The curve is of second order, and keeps the background's terms. A place beyond 3σ is not listed if the "
            "full fit gives less, or if a structure or a neighbour's shape explains it as well."
        )
    return caption


def windows_figure(report: Page, findings: Findings, data: Events) -> None:
    if len(labels := mass_labels(data)) > 1:
        report.figure(
            plane_plots.z_map(findings.scan, labels),
            "The map of Z. Each tile is a window's middle, and a dot marks one where only the spectrum counts. "
            "A window pays for the masses, widths and any cuts tried within it. A negative Z is no deficit.",
            "z-map",
        )
    elif curve := findings.curve:
        figure = scan_plots.p_values(findings.scan, curve, labels[0], findings.has_run)
        report.figure(figure, _curve_caption(findings.scan, curve), "p-values")


def _windows(report: Page, findings: Findings, data: Events) -> None:
    scan, has_run = findings.scan, findings.has_run
    report.heading("All windows")
    if has_run and findings.unscored:
        report.text(
            f"Only the spectrum is searched in {ranges(findings.unscored)}. "
            "There a template lacks events or sideband, or a check failed beforehand."
        )
    rows, shown = [], list(scan.verdicts.items())
    if len(data.mass_names) > 1:
        shown = sorted(shown, key=lambda pair: -pair[1].local_z)[:_MOST_IN_A_PLANE]
        report.text(f"The highest windows follow. scan.json lists all {len(scan.verdicts)}, and any that were skipped.")
    for window, verdict in shown:
        score_z = "no claim" if verdict.failure and verdict.score_goodness else number(verdict.score_z, "+z.1f")
        rows.append([str(window), amount(verdict.cuts[0].observed), goodness_text(verdict.spectrum_goodness)])
        rows[-1] += [goodness_text(verdict.score_goodness), f"{verdict.spectrum_z:+z.1f}", score_z] * has_run
        rows[-1] += [f"{verdict.local_z:+z.1f}", spectrum.rounded_mass(verdict.shape.mass, verdict.shape.width)]
    scored = ["Score χ²/ndf", "Spectrum Z", "Score Z"] * has_run
    report.table(["Window", "Events", "Spectrum χ²/ndf", *scored, "Local Z", "Of a peak at"], rows)
    if has_run:
        report.text(
            "The local Z joins the score and the spectrum. It can be that of a strong peak just beside the window, "
            "whose flank lies inside."
        )


def write_scan_report(
    path: Path, findings: Findings, data: Events, files: list[str], before_writing: Callable[[], None]
) -> None:
    scan, windows = findings.scan, findings.scan.verdicts
    with page(path, scan_title(files), answer(findings, data)) as report:
        if findings.guided:
            guided_section(report, findings.guided, data)
            report.heading("The search without a model")
            report.text("The rest of this page is of that search, and does not pay for the choice between the two.")
        for text in dict.fromkeys(each.failure for each in windows.values() if each.failure and findings.has_run):
            report.warning(f"{ranges(window for window in windows if windows[window].failure == text)}: {text}")
        if scan.highest:
            report.text(
                f"{global_p_text(scan.highest.global_p)}. It counts every mass and width that was sought"
                f"{', and every window of the score' * findings.has_run}. Its calibration is checked to 3σ, "
                "and a smaller p is an extrapolation."
            )
        features.selection(report, data)
        if scan.peaks:
            report.heading("Excesses of 3σ or more locally")
            _peak_table(report, findings)
        spectrum.spectrum_section(report, scan.search, data)
        for place, peak in enumerate(scan.peaks[:MOST_SHOWN], 1):
            report.heading(f"The excess at {_mass(peak)}{unit_of(data)}")
            excess_figure(report, scan, peak, data, f"peak-{place}")
            if excess := findings.excesses.get(place):
                excess_features.section(report, excess, data, findings.shown)
            if (
                (own := peak.verdict)
                and (own.score_z or 0) >= THRESHOLDS.claims.listed_z
                and (importance := findings.rankings.get(own.window))
            ):
                features.ranking(report, importance, data.feature_names)
        if scan.highest and not scan.peaks:
            report.heading("The highest excess")
            excess_figure(report, scan, scan.highest, data)
        _candidates(report, findings, data)
        if findings.curve or (windows and len(data.mass_names) > 1):
            report.heading("The local significance")
            windows_figure(report, findings, data)
        if windows:
            _windows(report, findings, data)
        if findings.skipped and findings.has_run and len(data.mass_names) == 1:
            report.heading("Skipped windows")
            report.text("The score is not searched in these. The spectrum is, unless its own table says otherwise.")
            for reason in findings.skipped.values():
                report.text(reason)
        before_writing()
