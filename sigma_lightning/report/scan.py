"""The headline and the report of a scan."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sigma_lightning.data.copies import describe_collisions
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.sensitivity import BlindPreview
from sigma_lightning.inference.significance.scan import ScanPeak, ScanResult
from sigma_lightning.report import features, plane_plots, scan_plots, spectrum
from sigma_lightning.report.excess_features import ExcessFeature
from sigma_lightning.report.page import Page, amount, measured, number, page
from sigma_lightning.report.spectrum import MOST_RANGES, goodness_text, listed, mass_labels, name_of, unit_of
from sigma_lightning.scoring.importance import Importance
from sigma_lightning.thresholds import THRESHOLDS

MOST_SHOWN, _MOST_IN_A_PLANE = 8, 20
SEEN_IN = {"spectrum": "the spectrum", "score": "the trees", "compact": "a filter"}


@dataclass(frozen=True)
class Findings:
    """What a scan reports.

    Attributes:
        scan: The search. In a blind scan it is of pseudo-data.
        unscored: Why a window has no classifier.
        skipped: Why one has no verdict.
        mass_proxies: The features that fix a mass.
        has_run: Whether there are any features.
        peak_features: The features of each real peak.
        rankings: What each feature adds in each window.
        previews: In a blind scan, each window's checks in the real sidebands, and its reach.
    """

    scan: ScanResult
    unscored: dict[Window, str]
    skipped: dict[Window, str]
    mass_proxies: tuple[str, ...]
    has_run: bool
    peak_features: Sequence[Sequence[ExcessFeature]]
    rankings: Mapping[Window, Importance | None]
    previews: Mapping[Window, BlindPreview] | None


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


def _claims(data: Events, claims: Sequence[ScanPeak]) -> str:
    name, unit, peak = name_of(data), unit_of(data), claims[0]
    if len(claims) == 1:
        events = f"{measured(peak.events, peak.events_error)}{'' if data.weight is None else ' weighted'} events"
        place = f"{name} {peak.verdict.window}{unit}" if peak.verdict else name
        return f"There is an excess in {place}: a peak at {_mass(peak)}{unit} of {events}, {_figures(peak)}."
    each = (f"at {_mass(peak)}{unit}, {_figures(peak)}" for peak in sorted(claims, key=lambda peak: peak.shape.mass))
    return f"There is an excess at {len(claims)} places in {name}: {'; '.join(each)}."


def _result(scan: ScanResult, data: Events) -> list[str]:
    """The headline's sentences on the result. Without a claim, what could not be searched comes first."""
    found, highest, unit = scan.search, scan.highest, unit_of(data)
    failed = [text] if (text := spectrum.failed_text(found, data)) else []
    if claims := [peak for peak in scan.peaks if peak.global_z >= THRESHOLDS.claims.headline_z]:
        return [_claims(data, claims), *failed]
    if highest is None:
        return [*failed, "The scan has no result."]
    return [
        *failed,
        f"{'There is no' if failed else 'No'} significant excess in {name_of(data)} {spectrum.searched(found)}"
        f"{unit}, for peaks with {spectrum.widths_text(found, data)}: the highest is at {_mass(highest)}{unit}, with "
        f"{_figures(highest)}.",
    ]


def answer(findings: Findings, data: Events) -> str:
    """The result, and then whatever limits it."""
    scan, windows = findings.scan, findings.scan.verdicts
    sentences = [*_result(scan, data), *spectrum.remarks(scan.search, data), *filter(None, [describe_collisions(data)])]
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


def _peak_table(report: Page, peaks: Sequence[ScanPeak]) -> None:
    rows = []
    for peak in peaks:
        size = spectrum.widths_of(peak.shape.width), measured(peak.events, peak.events_error)
        figures = f"{peak.local_z:z.1f}", f"{peak.global_z:z.1f}"
        rows.append([_mass(peak), *size, SEEN_IN[peak.seen_in], *figures])
    report.table(["Mass", "Width", "Events before any cut", "Seen in", "Local Z", "Global Z"], rows)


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


def windows_figure(report: Page, findings: Findings, data: Events) -> None:
    if len(labels := mass_labels(data)) == 1:
        figure = scan_plots.p_values(findings.scan, labels[0], findings.has_run)
        text = "Each point is a window. The axis ends at 8σ."
    else:
        figure = plane_plots.z_map(findings.scan, labels)
        text = "The map of Z. Each tile is a window's middle, and a dot marks one where only the spectrum counts."
    report.figure(
        figure,
        f"{text} A window pays for the masses, widths and any cuts tried within it. A negative Z is no deficit.",
        "p-values" if len(labels) == 1 else "z-map",
    )


def _profile_figure(report: Page, peak: ScanPeak, peak_features: Sequence[ExcessFeature], name: str) -> None:
    kept = peak.verdict.best_cut.efficiency if peak.verdict and peak.seen_in != "spectrum" else 1
    names = "peak, sidebands subtracted", "sidebands"
    if kept != 1:
        names = f"events after the cut at {kept:g}", "all events in the window"
    first = peak_features[0]
    report.figure(
        scan_plots.features(peak_features, *names),
        f"What sets these events apart, from the feature that differs most. Their central 68% in {first.name} is "
        f"{first.quantiles[0]:.3g} to {first.quantiles[2]:.3g}, and the background's is "
        f"{first.background_quantiles[0]:.3g} to {first.background_quantiles[2]:.3g}. End bins hold the overflow.",
        name,
    )


def _windows(report: Page, findings: Findings, data: Events) -> None:
    scan, has_run = findings.scan, findings.has_run
    report.heading("All windows")
    windows_figure(report, findings, data)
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


def write_scan_report(path: Path, findings: Findings, data: Events, files: list[str]) -> None:
    scan, windows = findings.scan, findings.scan.verdicts
    with page(path, scan_title(files), answer(findings, data)) as report:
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
            _peak_table(report, scan.peaks)
        spectrum.spectrum_section(report, scan.search, data)
        for place, (peak, of_peak) in enumerate(zip(scan.peaks[:MOST_SHOWN], findings.peak_features, strict=False), 1):
            report.heading(f"The excess at {_mass(peak)}{unit_of(data)}")
            excess_figure(report, scan, peak, data, f"peak-{place}")
            if of_peak:
                _profile_figure(report, peak, of_peak, f"peak-{place}-features")
            if (
                (own := peak.verdict)
                and (own.score_z or 0) >= THRESHOLDS.claims.listed_z
                and (importance := findings.rankings.get(own.window))
            ):
                features.ranking(report, importance, data.feature_names)
        if scan.highest and not scan.peaks:
            report.heading("The highest excess")
            excess_figure(report, scan, scan.highest, data)
        if windows:
            _windows(report, findings, data)
        if findings.skipped and findings.has_run and len(data.mass_names) == 1:
            report.heading("Skipped windows")
            report.text("The score is not searched in these. The spectrum is, unless its own table says otherwise.")
            for reason in findings.skipped.values():
                report.text(reason)
