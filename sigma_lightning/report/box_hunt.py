"""The headline and the report of a bump hunt in two masses."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from sigma_lightning.data.copies import describe
from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.boxes.hunt import BoxFindings
from sigma_lightning.inference.boxes.peaks import Peak
from sigma_lightning.inference.boxes.verdict import BoxVerdict
from sigma_lightning.inference.profile import Profile
from sigma_lightning.inference.settings import CLAIM_Z
from sigma_lightning.inference.telltales import veto_of
from sigma_lightning.report import box_plots, features, hunt_plots
from sigma_lightning.report.hunt import MOST_SHOWN, SEEN_IN, global_p_text, scan_title
from sigma_lightning.report.page import Page, measured, number, page
from sigma_lightning.report.spectrum import rounded_mass
from sigma_lightning.report.style import plain
from sigma_lightning.scoring.importance import Importance

_MOST_ROWS = 20


def _place(verdict: BoxVerdict, data: Events) -> str:
    masses = map(rounded_mass, *verdict.cells.in_masses(verdict.spot))
    return ", ".join(
        f"{name} = {mass} {data.unit}".rstrip() for name, mass in zip(data.mass_names, masses, strict=True)
    )


def _excess(peak: Peak[BoxVerdict], data: Events) -> str:
    figures = f"{peak.verdict.local_z:.1f}σ locally and {peak.global_z:.1f}σ globally"
    return f"at {_place(peak.verdict, data)}, with {figures}"


def answer(findings: BoxFindings, data: Events) -> str:
    """The result, and then whatever limits it."""
    found, boxes = findings.hunt, findings.hunt.verdicts
    if claims := [_excess(peak, data) for peak in found.peaks if peak.global_z >= CLAIM_Z]:
        finding = f"There is an excess {'; and one '.join(claims)}."
    else:
        finding = f"No significant excess in {len(boxes)} box(es): the highest is {_excess(found.highest, data)}."
    sentences = [finding, describe(data), veto_of(findings.telltales)]
    if left_out := findings.plane.left_out:
        sentences.append(f"The fits leave out {left_out:,} events with a stray or a much repeated mass.")
    if doubtful := sum(bool(verdict.warnings) for verdict in boxes.values()):
        sentences.append(f"In {doubtful} of {len(boxes)} boxes a check fails, which lowers their sensitivity.")
    if len(findings.unscored) == len(boxes) and not findings.telltales:
        sentences.append("No box could train a classifier, so only the spectrum was searched.")
    return " ".join(filter(None, sentences))


def _peak_table(report: Page, peaks: Sequence[Peak[BoxVerdict]], data: Events) -> None:
    rows = []
    for peak in peaks:
        verdict, cut = peak.verdict, peak.verdict.fullest_cut
        widths = " × ".join(f"{width:.2g}" for width in verdict.cells.in_masses(verdict.spot)[1])
        size = measured(cut.signal, cut.signal_error), "none" if cut.efficiency == 1 else f"{cut.efficiency:g}"
        figures = f"{verdict.local_z:.1f}", f"{peak.global_z:.1f}"
        rows.append([_place(verdict, data), widths, *size, SEEN_IN[verdict.channel], *figures])
    report.table(["Masses", "Widths", "Events", "After the cut", "Seen in", "Local Z", "Global Z"], rows)


def _box_table(report: Page, findings: BoxFindings) -> None:
    rows = []
    for own in sorted(findings.hunt.verdicts.values(), key=lambda verdict: -verdict.local_z)[:_MOST_ROWS]:
        events = f"{own.cells.box.contains(findings.plane.mass).sum():,}"
        figures = f"{own.spectrum_z:+.1f}", number(own.score_z, "+.1f"), f"{own.local_z:+.1f}"
        rows.append([str(own.cells.box), events, f"{own.roughness:.1f}", *figures])
    report.table(["Box", "Events", "Roughness", "Spectrum Z", "Score Z", "Local Z"], rows)


def write_box_report(
    path: Path,
    findings: BoxFindings,
    profiles: Mapping[Window, Sequence[Profile]],
    rankings: Mapping[Window, Importance | None],
    data: Events,
    files: list[str],
) -> None:
    """`profiles` and `rankings` describe the events that pass the best cut in a box."""
    found, boxes = findings.hunt, findings.hunt.verdicts
    labels = [plain(name + (data.unit and f" [{data.unit}]")) for name in data.mass_names]
    global_p = global_p_text(found.highest.global_p)
    with page(path, scan_title(files), answer(findings, data)) as report:
        for text, count in Counter(text for verdict in boxes.values() for text in verdict.warnings).items():
            report.warning(f"In {count} box(es): {text}")
        report.text(
            f"{global_p}, for {len(boxes)} box(es). A local Z already counts the places, widths "
            "and cuts tried within its box. A resonance in only one of the masses is not sought here."
        )
        features.selection(report, data)
        if found.peaks:
            report.heading("Excesses of 3σ or more locally")
            _peak_table(report, found.peaks, data)
        report.heading("The map of Z")
        report.figure(
            box_plots.maps(findings, labels),
            "Each tile is the middle of a box. A dot marks one where only the spectrum is searched, and a grey one has "
            "too few events or lies on the edge of the data. A negative Z is no deficit.",
        )
        for peak in (found.peaks or (found.highest,))[:MOST_SHOWN]:
            verdict, efficiency = peak.verdict, peak.verdict.best_cut.efficiency
            report.heading(f"The {'excess' if found.peaks else 'highest box,'} at {_place(verdict, data)}")
            report.figure(
                box_plots.excess(verdict, labels),
                f"The fit around the box {verdict.cells.box}, "
                + ("with no cut. " if efficiency == 1 else f"after the cut that keeps {efficiency:g}. ")
                + "Residuals are from the background, in σ, and grey cells are not fitted. Each band has the events "
                "that are within the box in the other mass."
                + verdict.cells.mirrored * " Each event's two masses are in a random order here."
                + (efficiency < 1) * " Events of the box that only trained the classifier are left out.",
            )
            if found.peaks and (own := profiles.get(verdict.cells.box)):
                figure = hunt_plots.features(own, f"events after the cut at {efficiency:g}", "all events in the box")
                report.figure(figure, "What sets these events apart, from the feature that differs most.")
                if importance := rankings.get(verdict.cells.box):
                    features.ranking(report, importance, data.feature_names)
        report.heading("The highest boxes")
        report.text(f"scan.json lists all {len(boxes)}, and the {len(findings.skipped)} that were skipped.")
        _box_table(report, findings)
