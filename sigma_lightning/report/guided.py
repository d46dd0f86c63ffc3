"""The headline of a guided search, and its part of the scan's report."""

from pathlib import Path

from matplotlib.figure import Figure

from sigma_lightning.data.events import Events
from sigma_lightning.inference.guided.findings import GuidedFinding, GuidedResult
from sigma_lightning.inference.guided.parameters import Parameter
from sigma_lightning.inference.significance.scan import ScanResult
from sigma_lightning.inference.trials import z_of
from sigma_lightning.report import plane_plots, scan_plots
from sigma_lightning.report.estimates import to_precision, with_error
from sigma_lightning.report.page import Page, measured, number
from sigma_lightning.report.spectrum import goodness_text, mass_labels, name_of, rounded_mass, unit_of
from sigma_lightning.report.spectrum_plots import BACKGROUND, PEAK
from sigma_lightning.report.style import plain
from sigma_lightning.thresholds import THRESHOLDS

NOT_COVERED = "This is of the search without a model. It says nothing of the guided search."
_MOST_ROWS = 30


def _hypothesis(result: GuidedResult, own: GuidedFinding) -> str:
    named = zip(result.parameters, own.values, strict=True)
    return Path(own.signal).name if own.signal else ", ".join(f"{name} = {value:.4g}" for name, value in named)


def _value(own: Parameter) -> str:
    if own.at_edge:
        return f"{to_precision(own.value, own.error)} (not bounded by the grid)"
    return with_error(own.value, own.error)


def _is_claim(result: GuidedResult, own: GuidedFinding) -> bool:
    return result.global_z(own) >= THRESHOLDS.claims.headline_z


def guided_answer(result: GuidedResult, data: Events) -> str:
    """The result of the guided search alone, and then whatever limits it."""
    failed = sum(bool(each.failure) for each in result.findings)
    limits = [f"A check fails in {failed} of its {len(result.findings)} fits, which make no claim."] * bool(failed)
    limits += ["See its warnings for what was left out."] * bool(result.warnings)
    if (own := result.highest) is None:
        return " ".join(["It has no result.", *limits])
    place = f"{name_of(data)} {rounded_mass(own.best.shape.mass, own.best.shape.width)}{unit_of(data)}"
    figures = f"{own.best.z:z.1f}σ locally and {result.global_z(own):z.1f}σ globally"
    if not _is_claim(result, own):
        text = f"No significant excess: the highest is for {_hypothesis(result, own)} at {place}, with {figures}."
        return " ".join([text, *limits])
    found = " and ".join(f"{each.name} = {_value(each)}" for each in own.parameters)
    events = f"{measured(*own.events)}{'' if data.weight is None else ' weighted'} events"
    signal = f"the signal with {found}" if found else _hypothesis(result, own)
    return " ".join([f"There is an excess for {signal}, which peaks at {place}: {events}, {figures}.", *limits])


def joined_answer(result: GuidedResult, scan: ScanResult, data: Events, without_model: str) -> str:
    """The headline of both searches, from that of the `scan` `without_model`."""
    both = result.log_p_of_both(scan)
    lead = "" if both is None else f"The better of two searches has {max(0, z_of(both)):.1f}σ after all trials. "
    guide = f"{result.signals:,} simulated signal{'s' * (result.signals > 1)}"
    return f"{lead}Guided by {guide}: {guided_answer(result, data)} Without a model: {without_model}"


def _cut_figure(own: GuidedFinding, data: Events) -> Figure:
    if len(labels := mass_labels(data)) > 1:
        figure = Figure(figsize=(12, 3.7))
        plane_plots.draw_cut(row := figure.subplots(1, 3), own.region, own.cut, own.best.shape, labels)
        row[-1].legend()
        return figure
    figure = Figure(figsize=(6.2, 4.6))
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1.2])
    bottom.set_xlabel(labels[0])
    scan_plots.draw_cut(top, bottom, own.region, own.cut)
    return figure


def _hypotheses_figure(result: GuidedResult, highest: GuidedFinding) -> Figure:
    figure = Figure(figsize=(2 + 4 * len(result.parameters), 4))
    panels = figure.subplots(1, len(result.parameters), sharey=True, squeeze=False)[0]
    tried = [row for each in result.findings if not each.failure for row in each.tried.tolist()]
    *values, z = zip(*tried, strict=True)
    for axes, name, own in zip(panels, result.parameters, values, strict=True):
        axes.plot(own, z, ".", ms=4, color=BACKGROUND, label="_hypotheses")
        axes.set_xlabel(plain(name))
    for axes, each in zip(panels, highest.parameters, strict=False):
        axes.axvspan(
            each.value - each.error, each.value + each.error, color=PEAK, alpha=0.4, lw=0, label="_68% interval"
        )
    panels[0].set_ylabel("Local Z over the usual drift")
    return figure


def _parameters(report: Page, result: GuidedResult, own: GuidedFinding) -> None:
    rows = [
        [p.name, _value(p), f"{p.simulation_error:.2g}", number(p.interpolation_error, ".2g")] for p in own.parameters
    ]
    report.table(["Parameter", "Value ± 1σ", "Error from simulated events", "From interpolation"], rows)
    report.text(
        "The 1σ includes those two errors. It takes the excess to be real and of this family of signals, and "
        "the simulation to be right. A shift of its energy scale goes straight into the values."
        + " This excess is not significant, so noise may have chosen them."
        * (not _is_claim(result, own))
    )
    if any(each.at_edge for each in own.parameters):
        report.warning("The grid ends within two errors of a parameter, whose true value may lie beyond. Extend it.")
    if any(each.interpolation_error is None for each in own.parameters):
        report.warning("The error of the interpolation is missing. It needs three values of each parameter.")


def guided_section(report: Page, result: GuidedResult, data: Events) -> None:
    report.heading("The guided search")
    for text in result.warnings:
        report.warning(text)
    if result.spacing > THRESHOLDS.guided.spacing:
        report.warning(
            f"The grid is too large to cover. A signal may lie {result.spacing:.2g} of its widths from the nearest "
            "hypothesis, and be missed. Give a smaller grid, or fewer parameters."
        )
    for each in (each for each in result.findings if each.failure):
        report.warning(f"{each.region.window}, for {_hypothesis(result, each)}: {each.failure}")
    report.text(
        f"Its global Z pays for {result.trials:,} hypothes{'i' if result.trials == 1 else 'e'}s, and the headline's "
        "first figure also for the choice between the two searches. The calibration is checked to 3σ. Another signal "
        "with like features can cause an excess too, so one does not prove this model. The commands calibrate, "
        "crosscheck, limit and export take only the search without a model."
    )
    if not result.findings:
        return
    rows = []
    for each in result.ranked[:_MOST_ROWS]:
        z = ["no claim"] * 2 if each.failure else [f"{each.best.z:+z.1f}", f"{result.global_z(each):.1f}"]
        fit = measured(*each.events), goodness_text(each.best.model.goodness)
        rows.append([str(each.region.window), _hypothesis(result, each), *fit, *z])
    report.table(["Window", "Best hypothesis", "Events before any cut", "Score χ²/ndf", "Local Z", "Global Z"], rows)
    if len(result.findings) > _MOST_ROWS:
        report.text(f"These are the highest. scan.json lists all {len(result.findings)}.")
    if (own := result.highest) is None:
        return
    caption = (
        f"The best hypothesis, whose classifier uses {', '.join(data.feature_names[i] for i in own.columns)}. The data "
        "are shown with the fitted background and peak, and residuals are from the background, in σ."
        + " It was chosen for its excess, so the plot overstates a weak one."
        * (result.trials > 1)
    )
    report.figure(_cut_figure(own, data), caption, "guided-excess")
    if own.parameters:
        _parameters(report, result, own)
    if result.parameters:
        caption = "Each hypothesis that was tried, against each parameter."
        caption += " A band marks the 68% interval." * bool(own.parameters)
        report.figure(_hypotheses_figure(result, own), caption, "guided-hypotheses")
