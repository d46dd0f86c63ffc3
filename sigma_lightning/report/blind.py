"""The headline and the report of a blind scan."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.limits.sensitivity import BlindPreview
from sigma_lightning.inference.spectrum.blinding import SidebandFit
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.report import blind_fit, spectrum
from sigma_lightning.report.page import Page, amount, number, page
from sigma_lightning.report.scan import Findings, excess_figure, ranges, windows_figure
from sigma_lightning.report.spectrum import MOST_RANGES, mass_labels
from sigma_lightning.report.spectrum_plots import mass_axis
from sigma_lightning.report.style import single

_NO_SIDEBANDS = (
    "Nearly every mass is searched, so no real count can be shown. With a narrower --range, this page opens with the "
    "fit of the real events beside it."
)
_PSEUDO_DATA = (
    "The pseudo-data follow the background of a fit to the whole real spectrum. Its peaks are taken out and not shown, "
    "but its structures and humps stay."
)


def _previews(findings: Findings) -> Mapping[Window, BlindPreview]:
    return findings.previews or {}


def answer(findings: Findings, data: Events) -> str:
    sentences = ["This scan is blind: every searched count and every Z is of pseudo-data without a signal."]
    sentences += filter(
        None, [spectrum.failed_text(findings.scan.search, data), score_refusal := findings.scan.judge.score_refusal]
    )
    failed = [window for window, checks in _previews(findings).items() if checks.failure]
    count = len(_previews(findings))
    if failed and not score_refusal:
        where = ranges(failed, MOST_RANGES)
        sentences.append(f"The real sidebands fail a check in {len(failed)} of {count} windows ({where}).")
    elif findings.has_run and count and not score_refusal:
        where = "the window" if count == 1 else "both windows" if count == 2 else f"all {count} windows"
        sentences.append(f"The real sidebands pass their checks in {where}.")
    return " ".join([*sentences, *filter(None, [findings.stages])])


def _cut(efficiency: float) -> str:
    return "no cut" if efficiency == 1 else f"cut at {efficiency:g}"


def _reach_plot(findings: Findings, cuts: list[float], label: str) -> Figure:
    figure, axes = single(label, "Events in a peak of 5σ")
    for cut in cuts:
        points = [
            (sum(window.edges) / 2, reach.events_for_5_sigma)
            for window, own in _previews(findings).items()
            for reach in own.sensitivities
            if reach.efficiency == cut
        ]
        axes.plot(*zip(*points, strict=True), ".-", label=_cut(cut))
    axes.set_yscale("log")
    axes.legend()
    mass_axis(axes, findings.scan.search)
    return figure


def _checks(report: Page, findings: Findings) -> None:
    report.heading("Checks in each window's real sidebands")
    if findings.has_run:
        report.text("The flow was trained on all events, so a large peak can fail a neighbouring window's check.")
    rows = []
    for window, checks in _previews(findings).items():
        scored = [number(checks.score_p, ".2g"), "fails" if checks.failure else "passes"] * findings.has_run
        rows.append(
            [str(window), f"{checks.spectrum_p:.2g}", *scored, f"{findings.scan.verdicts[window].local_z:+z.1f}"]
        )
    scored = ["p of the score's χ²", "Check"] * findings.has_run
    report.table(["Window", "p of the spectrum's χ²", *scored, "Z of the pseudo-data"], rows)
    if findings.unscored and findings.has_run:
        report.text(f"No classifier is trained in {ranges(findings.unscored)}.")


def _sensitivity(report: Page, findings: Findings, data: Events) -> None:
    cuts = sorted(
        {reach.efficiency for own in _previews(findings).values() for reach in own.sensitivities}, reverse=True
    )
    learning = (
        " The classifier must first learn the signal, which can take several times as many; `limit --blind true` "
        "includes that."
    )
    report.heading("Expected sensitivity")
    text = (
        "For a peak a quarter of its window wide, in events after any cut, before trials." + learning * findings.has_run
    )
    if len(labels := mass_labels(data)) == 1:
        report.figure(_reach_plot(findings, cuts, labels[0]), text, "sensitivity")
    else:
        report.text(text)
    limits = {
        w: {r.efficiency: amount(r.expected_limit) for r in own.sensitivities} for w, own in _previews(findings).items()
    }
    report.table(
        ["Expected 95% limit, in events", *map(_cut, cuts)],
        [[str(window), *(own.get(cut, "–") for cut in cuts)] for window, own in limits.items()],
    )


def write_blind_report(path: Path, findings: Findings, data: Events, files: list[str], real: SpectrumSearch) -> None:
    scan, title = findings.scan, f"Blind scan of {', '.join(Path(file).name for file in files)}"
    with page(path, title, answer(findings, data)) as report:
        for text in dict.fromkeys(checks.failure for checks in _previews(findings).values() if checks.failure):
            report.warning(
                f"{ranges(w for w, checks in _previews(findings).items() if checks.failure == text)}: {text}"
            )
        if sidebands := SidebandFit.of(real):
            report.stamp = "blind"
            blind_fit.sidebands_section(report, sidebands, data)
        else:
            report.text(_NO_SIDEBANDS)
            report.stamp = "pseudo-data"
            spectrum.spectrum_section(report, scan.search, data, "pseudo-data")
            report.text(_PSEUDO_DATA)
        report.stamp = "blind"
        blind_fit.residuals_section(report, real)
        blind_fit.limits_section(report, scan.search, data)
        report.stamp = "pseudo-data"
        if _previews(findings):
            _checks(report, findings)
            _sensitivity(report, findings, data)
        if sidebands:
            spectrum.spectrum_section(report, scan.search, data, "pseudo-data")
            report.text(_PSEUDO_DATA)
        if _previews(findings):
            report.heading("The windows of the pseudo-data")
            windows_figure(report, findings, data)
        if scan.highest:
            report.heading("The highest excess of the pseudo-data")
            excess_figure(report, scan, scan.highest, data)
        if findings.skipped and findings.has_run:
            report.heading("Skipped windows")
            report.text(f"{ranges(findings.skipped)}: beyond an end of the spectrum, not searched, or too few events.")
