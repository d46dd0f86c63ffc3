"""How the injection test turns a window's scores into a significance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.assessment import Assessment
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.hunt import judge_window
from sigma_lightning.inference.survey import survey
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.anchors import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.fit_jobs import ScoredWindow, hunt_jobs, model_job
from sigma_lightning.workflows.searches.fit_scan import assessment_of


class Hunter:
    """The bump hunt. `jobs` are all that it needs of the run as it is, and `before` has each method's own."""

    def __init__(
        self, out: Path, run: Run, window: Window, methods: Sequence[Method], config: Classifier, seed: int
    ) -> None:
        axis = Axis.of_events(run.dataset.events)
        if reason := axis.refusal(window):
            raise SigmaError(reason)
        self._run, self._region, self._seed = run, axis.region(window), seed
        self.before = {m: hunt_jobs(out, run, [self._region], m, config, seed)[1][window] for m in methods}
        self.jobs = [*next(iter(self.before.values())).needs, *self.before.values()]

    def after(self, refit: Job) -> tuple[list[Job], tuple[Region, list[Path]]]:
        """The further jobs that a refit needs, and what its probes take from them."""
        address, span = RunAddress(refit.folder, tuple(self._run.source.path)), Window(*self._region.edges[[0, -1]])
        model = model_job(refit.root, address, span, self._run.config["sampling"], self._seed, f"{refit.name}-model")
        model = replace(model, needs=[refit])
        return [model], (self._region, [model.folder])

    def verdicts(self, run: Run, jobs: Mapping[Method, Job]) -> dict[Method, Assessment]:
        """The window's significance in `run`, from each method's finished job."""
        axis = Axis.of_events(run.dataset.events)
        peaks, veto = survey(axis).peaks, veto_of(find_telltales(run.dataset.events, axis))
        scored = {method: ScoredWindow.of(job) for method, job in jobs.items()}
        return {
            method: assessment_of(judge_window(axis, self._region, found.categories, 0.0, peaks, veto), found.summary)
            for method, found in scored.items()
        }
