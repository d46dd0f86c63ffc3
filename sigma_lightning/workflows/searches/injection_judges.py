"""How the injection test turns a window's scores into a significance."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.assessment import Assessment
from sigma_lightning.inference.hunt import judge_window
from sigma_lightning.inference.masses import Masses
from sigma_lightning.inference.telltales import find_telltales, veto_of
from sigma_lightning.inference.verdict import Evidence, Judge
from sigma_lightning.scoring.trees import Classifier
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_summary import assessment_of
from sigma_lightning.workflows.searches.stages import Stage
from sigma_lightning.workflows.searches.window_jobs import ScoredWindow, window_job


class Hunter:
    """The bump hunt. For each method it has one of the `stages`, and its job on the run as it was `before`."""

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
        events = run.dataset.events
        masses = Masses.of(spectrum := fit.spectrum(events), events.mass, events.weight)
        if reason := masses.refusal(window):
            raise SigmaError(reason)
        self._region, self._fit, found = masses.region_of(window), fit, fit.discover(spectrum)
        self.stages = {method: Stage.of(run, found, self._region, method, config, seed) for method in methods}
        self.before = {method: window_job(out, own) for method, own in self.stages.items()}

    def verdicts(self, run: Run, jobs: Mapping[Method, Job]) -> dict[Method, Assessment]:
        """The window's significance in `run`, from each method's finished job."""
        events, fit = run.dataset.events, self._fit
        masses = Masses.of(spectrum := fit.spectrum(events), events.mass, events.weight)
        judge = Judge(fit.discover(spectrum), veto_of(find_telltales(events, masses.axes)))
        counts, scored = masses.counts(self._region), {method: ScoredWindow.of(job) for method, job in jobs.items()}
        return {
            method: assessment_of(judge_window(judge, Evidence(self._region, counts, own.scores)), own.summary)
            for method, own in scored.items()
        }
