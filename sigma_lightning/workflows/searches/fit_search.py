"""A bump hunt from a run to its verdicts: plan the windows, run their jobs, and judge them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.hunt import Findings, foregone, hunt
from sigma_lightning.inference.layout import even_windows, lay_windows
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.survey import survey
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.progress import say
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.fit_jobs import LEAST_EVENTS, ScoredWindow, ScoreSummary, hunt_jobs
from sigma_lightning.workflows.searches.scan_files import ScanOptions


@dataclass(frozen=True)
class Search(Findings):
    """With each classifier's job, exported scores and counts."""

    jobs: dict[Window, Job]
    summaries: dict[Window, ScoreSummary]
    categories: dict[Window, Categories | None]


def plan_windows(axis: Axis, peaks: Sequence[Shape], options: ScanOptions) -> tuple[list[Window], dict[Window, str]]:
    """The windows to test, and the reason for each that cannot be."""
    if options.width is None:
        planned = lay_windows(axis, peaks, options.span, options.step)
    else:
        planned = even_windows(axis, options.span, options.width, options.step or options.width / 2)
    skipped = {window: reason for window in planned if (reason := axis.refusal(window, options.blind))}
    if len(skipped) == len(planned):
        raise SigmaError(f"Every window was skipped. {skipped[planned[len(planned) // 2]]}")
    return [window for window in planned if window not in skipped], skipped


def fit_search(run: Run, out: Path, planner: Planner, options: ScanOptions, export: bool = True) -> Search:
    """Pseudo-experiments need no `export` of each event's score, and reach the same verdicts sooner without."""
    events = planner.events
    axis = Axis.of_events(events)
    say("Looking for plain peaks in the spectrum ...")
    plain = survey(axis)
    windows, skipped = plan_windows(axis, plain.peaks, options)
    unscored = {window: reason for window in windows if (reason := planner.refusal(window, LEAST_EVENTS))}
    veto = veto_of(telltales := find_telltales(events, axis))
    if options.span is None:  # a user who names the range gets its scores all the same
        for window in windows:
            if window not in unscored and (reason := veto or foregone(axis, window, options.step or 0.0, plain.peaks)):
                unscored[window] = reason
    say(
        f"{len(windows)} window(s) from {windows[0].low[0]:g} to {windows[-1].high[0]:g} {events.unit}".rstrip()
        + f", {len(windows) - len(unscored)} of them with a classifier. {len(skipped)} skipped."
    )
    regions = [axis.region(window) for window in windows if window not in unscored]
    models, jobs = hunt_jobs(out, run, regions, options.method, options.config, options.seed, export)
    if jobs:
        failures = run_jobs([*models, *jobs.values()], options.workers, options.scheduler, run.classes, Loan.of(run))
        raise_failures(failures, "The finished windows are kept.")

    scored = {window: ScoredWindow.of(job) for window, job in jobs.items()}
    categories = {window: scored[window].categories if window in scored else None for window in windows}
    found = hunt(axis, plain, categories, options.step or 0.0, options.span, veto)
    summaries = {window: result.summary for window, result in scored.items() if result.summary}
    return Search(axis, found, unscored, skipped, telltales, jobs, summaries, categories)
