"""The page of a crosscheck."""

from collections.abc import Sequence
from pathlib import Path

from sigma_lightning.inference.crosschecks.findings import CheckedPeak, Findings
from sigma_lightning.inference.crosschecks.halves import Halves
from sigma_lightning.inference.crosschecks.outcomes import Check
from sigma_lightning.report import crosscheck_plots as plots
from sigma_lightning.report.crosscheck_verdicts import (
    CRITERIA,
    TITLES,
    answer,
    halves_name,
    place,
    title_of,
    worst_yield,
)
from sigma_lightning.report.page import Page, amount, measured, number, page
from sigma_lightning.thresholds import THRESHOLDS

_UNCOVERED = (
    "The spurious signal and the injections are those of the spectrum, with no cut on a score. For the score, use "
    "`calibrate`, `inject`, and a scan of a control sample with `scan --like`."
)


def _table(report: Page, checks: Sequence[Check]) -> None:
    report.table(["Check", "Verdict", "Finding"], ([TITLES[each.name], each.verdict, each.finding] for each in checks))


def _summary(report: Page, found: Findings, checks: Sequence[Check]) -> None:
    for check in (each for each in checks if each.verdict == "fail"):
        report.warning(f"{title_of(found, check)}: this fails. {check.finding}")
    _table(report, [each for each in checks if each.peak is None])
    verdicts = {(each.peak, each.name): each.verdict for each in checks if each.peak is not None}
    if names := list(dict.fromkeys(name for _, name in verdicts)):
        rows = (
            [place(found, own.mass, own.width), f"{own.local_z:.1f}", *(verdicts[index, name] for name in names)]
            for index, own in enumerate(found.peaks)
        )
        report.table(["Peak", "Local Z", *(TITLES[name] for name in names)], rows)
    report.text(
        "No check changes a Z. One that was not made is no pass. Each allows for its number of masses, peaks and "
        f"splits, so that noise fails it with a chance of about {THRESHOLDS.crosschecks.level:.0%}."
    )


def _functions(report: Page, found: Findings) -> None:
    report.heading(TITLES["functions"])
    report.text(
        f"Each function is fitted to the data. If it describes them, {found.toys:,} toys are drawn from it without a "
        f"signal, and the scan's background is fitted to each with a peak at every mass. {CRITERIA['functions']}"
    )
    rows = [[name, own.verdict, own.reason or worst_yield(found, own)] for name, own in found.functions.items()]
    report.table(["Function", "Verdict", "At worst"], rows)
    if fair := {name: own for name, own in found.functions.items() if own.verdict != "not made"}:
        caption = "The mean yield of the toys, in statistical errors of the data's yield."
        caption += " A function that the data prefer fails beyond its dotted lines." * (
            len(found.mass_names) == 1 and not found.blind
        )
        report.figure(plots.spurious(found, fair), caption, "spurious-functions")


def _control(report: Page, found: Findings) -> None:
    if found.control is not None and len(found.control.rows):
        report.heading(TITLES["control"])
        report.text(f"The sample is searched as the data were, and scaled to them at each mass. {CRITERIA['control']}")
        caption = "The sample's yield, in statistical errors of the data's. Most of its scatter may be its own noise."
        caption += " It fails beyond the dotted lines." * (len(found.mass_names) == 1)
        report.figure(plots.spurious(found, {"control": found.control}), caption, "spurious-control")


def _to_take(report: Page, found: Findings) -> None:
    if (events := found.to_take) is not None:
        report.heading("The uncertainty for a limit")
        report.text(
            "It is the largest spurious signal near each mass, of any function or of a control sample, less "
            f"{THRESHOLDS.crosschecks.truth_errors:g} of the sample's own errors. `limit --spurious` takes it."
        )
        report.figure(plots.to_take(found, events), "The uncertainty for the generic peak.", "spurious-signal")


def _injections(report: Page, found: Findings) -> None:
    if not (made := [each for each in found.injections if each]):
        return
    report.heading(TITLES["injection"])
    report.text(
        "Peaks are added to toys of the scan's background. Each toy is searched without being told of its peak, whose "
        f"yield is then fitted at the true mass and width. {CRITERIA['injection']}"
    )
    report.figure(plots.injections(found), "The mean of the toys, with its error.", "injections")
    rows = [
        [
            place(found, each.mass, each.width),
            amount(each.injected),
            measured(each.fitted, each.uncertainty),
            f"{(each.fitted - each.injected) / each.error:+z.2f}σ",
            each.toys,
            "pass" if each.passes(len(found.injections)) else "fail",
        ]
        for each in made
    ]
    report.table(["Mass", "Injected", "Fitted", "Bias", "Toys", "Verdict"], rows)


def _halves_row(own: Halves) -> list[str]:
    cells = ["–"] * 4
    if own.events and own.errors and own.background and not own.reason:
        cells = [
            f"{measured(*each[:2])} on {amount(each[2])}".replace(" ", "\N{NO-BREAK SPACE}")
            for each in zip(own.events, own.errors, own.background, strict=True)
        ]
        cells += [f"{number(own.z, '+z.1f')}σ", f"{number(own.reach, '.1f')}σ"]
    return [halves_name(own), *cells, own.verdict + (f". {own.reason}" if own.reason else "")]


def _peak(report: Page, found: Findings, index: int, own: CheckedPeak, checks: Sequence[Check]) -> None:
    report.heading(f"The peak at {place(found, own.mass, own.width)}, of {own.local_z:.1f}σ locally")
    if checks:
        _table(report, checks)
    if own.channel != "spectrum":
        report.text(
            "The score shows it, so its classifiers are trained anew for most variants. Of those the median is judged, "
            "against the lowest Z of any seed. The halves hold the events that pass the scan's best cut."
        )
    if figure := plots.peak(own):
        report.figure(figure, "The peak under other choices, and in halves of the data.", f"checks-of-peak-{index + 1}")
    if variants := [each for each in own.variants if each.name]:
        rows = ([f"{TITLES[each.kind]}: {each.name}", number(each.z, "z.1f"), each.remark or ""] for each in variants)
        report.table(["Variant", "Local Z", "Why it is not judged"], rows)
    if halves := [each for each in own.halves if each.column]:
        header = [
            "Split",
            "First half",
            "Second half",
            "Difference",
            "If one half had all",
            "Verdict",
        ]
        report.text("Each half's yield is given on its background within two widths of the peak.")
        report.table(header, map(_halves_row, halves))


def write_crosscheck_report(path: Path, found: Findings, checks: Sequence[Check]) -> None:
    title = f"Crosschecks of the {'blind ' * found.blind}scan in {' × '.join(found.mass_names)}"
    with page(path, title, answer(found, checks)) as report:
        _summary(report, found, checks)
        for section in (_functions, _control, _to_take, _injections):
            section(report, found)
        if found.peaks:
            report.heading("The criteria for a peak")
            report.table(["Check", "Criterion"], ([TITLES[name], CRITERIA[name]] for name in list(TITLES)[3:]))
        for index, own in enumerate(found.peaks):
            _peak(report, found, index, own, [each for each in checks if each.peak == index])
        report.heading("What is not checked")
        report.text(_UNCOVERED)
