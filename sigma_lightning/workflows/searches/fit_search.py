"""A bump hunt from a run to its verdicts: run the windows' jobs, and judge them."""

from dataclasses import dataclass
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.inference.hunt import hunt, sought_in
from sigma_lightning.inference.planner import Planner
from sigma_lightning.inference.sidebands import usable
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.inference.verdict import Evidence, Judge
from sigma_lightning.progress import say
from sigma_lightning.report.hunt import Findings
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Loan
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.fit_jobs import LEAST_EVENTS, ScoredWindow, ScoreSummary, hunt_jobs
from sigma_lightning.workflows.searches.run_files import ScanOptions
from sigma_lightning.workflows.searches.scan_plan import Plan


@dataclass(frozen=True)
class Search(Findings):
    """With each classifier's job and exported scores."""

    jobs: dict[Window, Job]
    summaries: dict[Window, ScoreSummary]


def fit_search(run: Run, out: Path, planner: Planner, plan: Plan, options: ScanOptions, export: bool = True) -> Search:
    """Pseudo-experiments need no `export` of each event's score, and reach the same verdicts sooner without."""
    veto, unscored = veto_of(telltales := find_telltales(plan.events, plan.axis)), {}
    for window, region in plan.regions.items():
        # A user who names the range gets its scores, even where they can make no claim.
        foregone = None if options.span else veto or usable(plan.found, region)[1]
        if reason := planner.refusal(window, LEAST_EVENTS) or foregone:
            unscored[window] = reason
    step = options.step or 0.0
    regions = [
        (region, sought_in(plan.found, region, step))
        for window, region in plan.regions.items()
        if window not in unscored
    ]
    say(f"{len(plan.regions)} window(s), {len(regions)} of them with a classifier. {len(plan.skipped)} skipped.")
    models, jobs = hunt_jobs(out, run, regions, options.method, options.config, options.seed, export)
    if jobs:
        failures = run_jobs([*models, *jobs.values()], options.resources, run.classes, Loan.of(run))
        raise_failures(failures, "The finished windows are kept.")

    scored = {window: job.result(ScoredWindow.of) for window, job in jobs.items()}
    classified = {window: (result.categories, result.compact) for window, result in scored.items()}
    evidence = [
        Evidence(region, plan.axis.counts(region), *classified.get(window, ()))
        for window, region in plan.regions.items()
    ]
    found = hunt(Judge(plan.found, veto), evidence, step)
    summaries = {window: result.summary for window, result in scored.items() if result.summary}
    return Search(found, unscored, plan.skipped, telltales, True, jobs, summaries)
