"""How the injection test turns a window's scores into a significance."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.significance.scan import judge_window
from sigma_lightning.inference.significance.verdict import Evidence, Judge, Verdict
from sigma_lightning.inference.windows.mass_proxies import find_mass_proxies, mass_proxy_refusal
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.window_jobs import ScoredWindow, window_job
from sigma_lightning.workflows.searches.window_setup import WindowSetup


class InjectionJudge:
    """Judges one window as a scan would. Each method has one of the `setups`, and a job `before` the injection."""

    def __init__(
        self,
        out: Path,
        run: Run,
        window: Window,
        methods: Sequence[Method],
        config: ClassifierConfig,
        seed: int,
        fit: FitOptions,
    ) -> None:
        events = run.dataset.events
        masses = EventMasses.of(spectrum := fit.spectrum(events), events.mass, events.weight)
        if reason := masses.refusal(window):
            raise SigmaError(reason)
        self._region, self._fit, found = masses.region_of(window), fit, fit.search(spectrum)
        self.setups = {
            method: WindowSetup.of(run, found, self._region, method, Stages.default(config), seed) for method in methods
        }
        self.before = {method: window_job(out, own) for method, own in self.setups.items()}

    def verdicts(self, run: Run, scored: Mapping[Method, ScoredWindow]) -> dict[Method, Verdict]:
        """The window's significance in `run`, from each method's counts."""
        events, fit = run.dataset.events, self._fit
        masses = EventMasses.of(spectrum := fit.spectrum(events), events.mass, events.weight)
        judge = Judge(fit.search(spectrum), mass_proxy_refusal(find_mass_proxies(events, masses.axes)))
        counts = masses.counts(self._region)
        return {
            method: judge_window(judge, Evidence(self._region, counts, own.scores)) for method, own in scored.items()
        }
