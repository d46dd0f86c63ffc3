"""The scan of a run: its spectrum, and the classifiers of each window."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError, check_choice
from sigma_lightning.inference.planner import Planner
from sigma_lightning.templates.anchors import stored_sampling
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.searches.blind_jobs import blind_scores
from sigma_lightning.workflows.searches.blind_scan import blind_scan
from sigma_lightning.workflows.searches.box_scan import box_scan, check_box_scan
from sigma_lightning.workflows.searches.evaluation import classifier_of
from sigma_lightning.workflows.searches.fit_scan import fit_scan
from sigma_lightning.workflows.searches.run_files import ScanOptions, write_scan
from sigma_lightning.workflows.searches.scan_plan import Plan, SpectrumOptions


def _check_search(run: Run, method: Method) -> None:
    check_choice("method", method, Method)
    if run.excluded is not None:
        raise SigmaError(f"{run.path} was fitted without {run.excluded}. A search needs a fit to all the data.")


def planner_of(run: Run, method: Method) -> Planner:
    _check_search(run, method)
    return Planner(run.dataset.events, method, stored_sampling(run.config))


def prepare(
    run: Run, asked: SpectrumOptions, method: Method, members: int | None, resources: Resources
) -> Callable[[Path], dict[str, Any]]:
    """Check all that needs no work, and return what does the scan in a folder."""
    _check_search(run, method)
    events, config = run.dataset.events, classifier_of(run, members)
    options = ScanOptions(**vars(asked), method=method, config=config, resources=resources)
    if len(events.mass_names) > 1:
        check_box_scan(events, options)
        return lambda out: box_scan(run, out, options)
    spectrum, planner = options.fit.spectrum(events), planner_of(run, method)

    def search(out: Path) -> dict[str, Any]:
        plan = Plan.of(events, spectrum, options)
        if not options.blind:
            return fit_scan(run, out, planner, plan, options)
        scores = partial(blind_scores, run, out, planner, plan, options)
        return blind_scan(
            out, plan, options, options.record(run), scores, lambda summary: write_scan(out, run, summary, {})
        )

    return search
