"""The headline and the report of a blind scan."""

from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.inference.blind import Reach, SidebandChecks
from sigma_lightning.inference.hunt import Findings
from sigma_lightning.inference.telltales import veto_of
from sigma_lightning.report import hunt_plots
from sigma_lightning.report.hunt import ranges
from sigma_lightning.report.page import amount, number, page
from sigma_lightning.report.plots import plain, single

_MOST_RANGES = 3


@dataclass(frozen=True)
class BlindFindings(Findings):
    """The `hunt` is of pseudo-data, and the `checks` are of the real sidebands."""

    checks: dict[Window, SidebandChecks]
    sensitivity: dict[Window, list[Reach]]


def answer(found: BlindFindings) -> str:
    lead, count = "This scan is blind: every count and every Z is of pseudo-data without a signal.", len(found.checks)
    if veto := veto_of(found.telltales):
        return f"{lead} {veto}"
    if not (failed := [window for window, checks in found.checks.items() if checks.failure]):
        return (
            f"{lead} The real sidebands pass their checks in {'the window' if count == 1 else f'all {count} windows'}."
        )
    return (
        f"{lead} The real sidebands fail a check in {len(failed)} of {count} windows ({ranges(failed, _MOST_RANGES)})."
    )


def _cut(efficiency: float) -> str:
    return "no cut" if efficiency == 1 else f"cut at {efficiency:g}"


def _reach_plot(found: BlindFindings, cuts: list[float], mass_label: str) -> Figure:
    figure, axes = single(mass_label, "Events in a peak of 5σ")
    for cut in cuts:
        points = [
            (sum(window.edges) / 2, reach.events_for_5_sigma)
            for window, own in found.sensitivity.items()
            for reach in own
            if reach.efficiency == cut
        ]
        axes.plot(*zip(*points, strict=True), ".-", label=_cut(cut))
    axes.set_yscale("log")
    axes.legend()
    hunt_plots.mass_axis(axes, found.axis, found.hunt)
    return figure


def write_blind_report(path: Path, found: BlindFindings, data: Events, files: list[str]) -> None:
    mass_label, hunt = plain(data.mass_names[0] + (data.unit and f" [{data.unit}]")), found.hunt
    cuts = sorted({reach.efficiency for own in found.sensitivity.values() for reach in own}, reverse=True)
    with page(path, f"Blind scan of {', '.join(Path(file).name for file in files)}", answer(found)) as report:
        for text in dict.fromkeys(checks.failure for checks in found.checks.values() if checks.failure):
            report.warning(f"{ranges(w for w, checks in found.checks.items() if checks.failure == text)}: {text}")
        report.text(
            "The flow was trained on all events, and each window is a sideband of its neighbours. A large peak can "
            "therefore show as a failed check or as a bend in a neighbour's background."
        )
        report.heading("Checks in the real sidebands")
        rows = [
            [
                str(window),
                number(checks.spectrum_p, ".2g"),
                number(checks.score_p, ".2g"),
                "fails" if checks.failure else "passes",
                f"{hunt.verdicts[window].local_z:+.1f}",
            ]
            for window, checks in found.checks.items()
        ]
        report.table(["Window", "p of the spectrum's χ²", "p of the score's χ²", "Check", "Z of the pseudo-data"], rows)
        if found.unscored:
            report.text(f"No classifier is trained in {ranges(found.unscored)}.")
        report.heading("Expected sensitivity")
        report.figure(
            _reach_plot(found, cuts, mass_label),
            "For a peak a quarter of its window wide, in events that pass the cut, before any trials. The classifier "
            "must first learn the signal, which can take several times as many; `limit --blind true` includes that.",
        )
        limits = {w: {r.efficiency: amount(r.expected_limit) for r in own} for w, own in found.sensitivity.items()}
        report.table(
            ["Expected 95% limit, in events", *map(_cut, cuts)],
            [[str(window), *(own.get(cut, "–") for cut in cuts)] for window, own in limits.items()],
        )
        report.heading("The chain on pseudo-data")
        spectrum = hunt_plots.spectrum(found.axis, hunt, mass_label, "pseudo-data")
        report.figure(spectrum, "Each piece is drawn from the fit to the nearest window's sidebands.")
        report.figure(hunt_plots.p_values(found.axis, hunt, mass_label), "Each point is a window of pseudo-data.")
        report.figure(
            hunt_plots.fits(hunt.highest.verdict, mass_label),
            f"The highest window of the pseudo-data, {hunt.highest.verdict.window}. Its sidebands are pseudo-data too.",
        )
        if found.skipped:
            report.heading("Skipped windows")
            report.text(f"{ranges(found.skipped)}: too near an end or a gap of the spectrum, or too few events.")
