"""How the injection test turns a window's scores into a significance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.assessment import Assessment
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.hunt import judge_window, sought_in
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.inference.verdict import Evidence, Judge
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import RunAddress
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.fit_jobs import ScoredWindow, hunt_jobs, model_job
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_plan import axis_of
from sigma_lightning.workflows.searches.scan_summary import assessment_of


class Hunter:
    """The bump hunt. `jobs` are all that it needs of the run as it is, and `before` has each method's own."""

    def __init__(
        self,
        out: Path,
        run: Run,
        window: Window,
        methods: Sequence[Method],
        config: Classifier,
        seed: int,
        fit: FitOptions,
    ) -> None:
        axis = axis_of(run.dataset.events, spectrum := fit.spectrum(run.dataset.events))
        if reason := axis.refusal(window):
            raise SigmaError(reason)
        self._run, self._region, self._seed, self._fit = run, axis.region(window), seed, fit
        self._sought = sought_in(fit.discover(spectrum), self._region)
        self.before = {
            m: hunt_jobs(out, run, [(self._region, self._sought)], m, config, seed)[1][window] for m in methods
        }
        self.jobs = [*next(iter(self.before.values())).needs, *self.before.values()]

    def after(self, refit: Job) -> tuple[list[Job], tuple[Region, Sought, list[Path]]]:
        """The further jobs that a refit needs, and what its probes take from them."""
        address, span = RunAddress(refit.folder, tuple(self._run.source.path)), Window(*self._region.edges[[0, -1]])
        model = model_job(refit.root, address, span, self._run.config["sampling"], self._seed, f"{refit.name}-model")
        model = replace(model, needs=[refit])
        return [model], (self._region, self._sought, [model.folder])

    def verdicts(self, run: Run, jobs: Mapping[Method, Job]) -> dict[Method, Assessment]:
        """The window's significance in `run`, from each method's finished job."""
        events, fit = run.dataset.events, self._fit
        axis = axis_of(events, spectrum := fit.spectrum(events))
        judge = Judge(fit.discover(spectrum), veto_of(find_telltales(events, axis)))
        counts = axis.counts(self._region)
        scored = {method: job.result(ScoredWindow.of) for method, job in jobs.items()}
        return {
            method: assessment_of(
                judge_window(judge, Evidence(self._region, counts, own.categories, own.compact)), own.summary
            )
            for method, own in scored.items()
        }
