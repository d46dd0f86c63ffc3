"""The jobs of one size of a signal: the flow's refit, the classifiers on pseudo-data and on data, and their fits."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import total
from sigma_lightning.files import read_arrays, write_arrays
from sigma_lightning.inference.classification.classify import Classification, classify_region
from sigma_lightning.inference.classification.mapping import mapped, region_events_beside
from sigma_lightning.inference.limits.channels import joint_model
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.exclusion import LimitsAtSize, Retraining, VariedRetraining
from sigma_lightning.inference.limits.generic_peak import with_spurious_signal
from sigma_lightning.inference.limits.histfactory import HistFactoryModel
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.limits.simulated import RankedSignal
from sigma_lightning.inference.limits.with_signal import faint_peaks, under_signal
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.scan import window_shows
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.jobs import Job, read_result
from sigma_lightning.workflows.publication.hypotheses import SearchedData, SignalHypothesis
from sigma_lightning.workflows.publication.signal_samples import SignalSamples
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.searches.added_signal import refit_with
from sigma_lightning.workflows.searches.toy_templates import ToySetup, stored_toy_template
from sigma_lightning.workflows.searches.window_setup import WindowSetup, rounded

_REFERENCE, _RANKS = "reference.npz", "ranks-{}.npz"
_QUOTED_CUT = 1e-2, 0.0


@dataclass(frozen=True)
class InjectedTraining:
    """So many `retrainings` of a window's classifier, each with its own `size` events of the `signal` added."""

    setup: WindowSetup
    signal: SignalSamples
    size: int
    retrainings: int

    def split(self, *name: int) -> tuple[np.random.Generator, int, Events, np.ndarray]:
        """A retraining's random numbers and seed, the events that it adds to the window, and those left unseen."""
        rng = np.random.default_rng([self.setup.seed, self.size, *name])
        trained, unseen = self.signal.drawn(self.size, rng)
        return rng, int(rng.integers(2**32)), trained[self.setup.window.contains(trained.mass)], unseen

    def stored(
        self, path: Path, found: Classification, coordinates: Coordinates, seed: int, unseen: np.ndarray
    ) -> Categories:
        """Store the ranks of the signal and of its varied files, and give the counts."""
        write_arrays(path, **self.signal.ranks(coordinates, found.sequence, seed, unseen))
        return found.scores.trees


def _reference_job(folder: Path, setup: WindowSetup, toy_folder: Path, template: LazyTemplate) -> dict[str, Any]:
    coordinates = stored_toy_template(toy_folder, setup.encoder())[1]
    write_arrays(folder / _REFERENCE, z=mapped(coordinates, template(), setup.seed).z)
    return {}


def _on_pseudo_data(
    folder: Path, training: InjectedTraining, background: WindowBackground, toy_folder: Path, reference: Path
) -> dict[str, Any]:
    """Retrain on pseudo-data, for the expected limits."""
    setup, region, found = training.setup, background.region, []
    toy_template, coordinates = stored_toy_template(toy_folder, setup.encoder())
    template = read_arrays(reference / _REFERENCE)["z"]
    weight_scale = region.unit * region.weight_scale[region.inside].mean()
    for number in range(THRESHOLDS.signal_limits.pseudo_retrainings * training.retrainings):
        rng, seed, trained, unseen = training.split(0, number)
        equal_events = round(total(trained, trained.weight) / weight_scale)  # as pseudo-data count them
        toy = toy_template.region_events(region, rng.poisson(background.means), template, rng)
        own = classify_region(
            toy, None, setup.stages.classifier, rng, mapped(coordinates, trained[:equal_events], seed)
        )
        found.append(training.stored(folder / _RANKS.format(number), own, coordinates, seed, unseen))
    return {"categories": to_record(found)}


def _on_data(
    folder: Path, training: InjectedTraining, masked: tuple[MassPeak, ...], template: LazyTemplate
) -> dict[str, Any]:
    """Retrain on the real data."""
    setup, drawn, teacher, found = training.setup, template(), training.setup.teacher(), []
    events, nominal = setup.address.open().dataset.events, replace(training.signal, variations={})
    shares = nominal.ranked(SignalErrors()).binned(setup.region.bounds).between(1.0, 0.0)[0]
    coordinates, region_events = region_events_beside(
        shares, setup.region, events, drawn, masked, setup.seed, setup.encoder(), teacher
    )
    for number in range(training.retrainings):
        rng, seed, trained, unseen = training.split(1, number)
        region_events = region_events.in_other_slices(seed)
        own = classify_region(region_events, None, setup.stages.classifier, rng, mapped(coordinates, trained, seed))
        found.append(training.stored(folder / _RANKS.format(number), own, coordinates, seed, unseen))
    return {"categories": to_record(found)}


@dataclass(frozen=True)
class Likelihoods:
    """The likelihoods of one signal, on real data or on pseudo-data. Their categories leave out the `masked` peaks."""

    hypothesis: SignalHypothesis
    errors: SignalErrors
    region: Region
    masked: tuple[MassPeak, ...]
    linearised: LinearisedSpectrum

    @property
    def settings(self) -> list[Any]:
        return [asdict(self.errors), self.hypothesis.spurious, *map(rounded, self.linearised.summary)]

    def _model(self, signal: RankedSignal, layout: CategoryLayout | None) -> HistFactoryModel:
        spectrum, *others = joint_model(self.linearised, layout, signal.peak, signal.binned).channels
        return HistFactoryModel([with_spurious_signal(spectrum, self.hypothesis.spurious), *others])

    @cached_property
    def inclusive(self) -> HistFactoryModel:
        """That of the spectrum alone."""
        return self._model(self.hypothesis.samples.ranked(self.errors), None)

    def of_classifiers(self, trained: Path) -> Iterator[tuple[RankedSignal, HistFactoryModel]]:
        """The signal and the likelihood under each classifier in the folder of a training's job."""
        counted = read_result(trained, lambda result: from_record(list[Categories], result["categories"]))
        region, masked = self.region, self.masked
        for number, categories in enumerate(counted):
            signal = self.hypothesis.samples.ranked(self.errors, read_arrays(trained / _RANKS.format(number)))
            layout = CategoryLayout(region, categories, region.clear_of(masked), masked, trained_on_signal=True)
            yield signal, self._model(signal, layout)


def without_variation(model: HistFactoryModel, name: str) -> HistFactoryModel:
    def others(named: Any) -> dict[str, Any]:
        return {own: each for own, each in named.items() if own != name}

    return HistFactoryModel([replace(c, shapes=others(c.shapes), factors=others(c.factors)) for c in model.channels])


def _fits_job(folder: Path, trained: Path, likelihoods: Likelihoods, is_real: bool) -> dict[str, Any]:
    """Set the limit of each retraining. Pseudo-data also show what each variation does to it."""
    found = []
    for signal, model in likelihoods.of_classifiers(trained):
        calculator, efficiency = ClsCalculator(model), signal.nominal.share(*_QUOTED_CUT)
        limit = calculator.limit(blind=not is_real)
        z, fitted = (calculator.z, float(calculator.best.strength)) if is_real else (None, None)
        varied = {
            name: VariedRetraining(
                [min(1.0, efficiency * each) for each in signal.efficiency_factors(name, *_QUOTED_CUT)],
                ClsCalculator(without_variation(model, name)).expected(),
            )
            for name in (() if is_real else signal.variations)
        }
        found.append(Retraining(limit.observed, limit.expected, z, efficiency, fitted, variations=varied or None))
    return {"retrainings": to_record(found)}


def _retrainings(jobs: list[Job]) -> list[Retraining]:
    return jobs[-1].result(lambda result: from_record(list[Retraining], result["retrainings"])) if jobs else []


@dataclass(frozen=True)
class SizeJobs:
    """The jobs of one size `on_pseudo_data` and `on_data`, if wanted. Each ends in a training and its fits."""

    events: float
    on_pseudo_data: list[Job]
    on_data: list[Job]

    def result(self) -> LimitsAtSize:
        return LimitsAtSize(self.events, _retrainings(self.on_data), _retrainings(self.on_pseudo_data))


@dataclass(frozen=True)
class LimitSettings:
    """What the limits of all signals share. `sizes` are the user's own, if any, and `warm` is of the refits."""

    out: Path
    data: SearchedData
    errors: SignalErrors
    sizes: list[int] | None
    retrainings: int
    warm: bool
    seed: int


@dataclass(frozen=True, eq=False)
class LimitPlan:
    """One signal against one run."""

    settings: LimitSettings
    hypothesis: SignalHypothesis

    @cached_property
    def background(self) -> WindowBackground:
        return self.settings.data.background(self.hypothesis.window)

    @cached_property
    def refusal(self) -> str | None:
        """Why only the spectrum counts, if so."""
        return self.settings.data.without_classifier(self.hypothesis.window) or self.settings.data.score_refusal

    @cached_property
    def setup(self) -> WindowSetup:
        own, data = self.settings, self.settings.data
        region = data.masses.region_of(self.hypothesis.window)
        return WindowSetup.of(data.run, data.search, region, data.method, data.stages, own.seed)

    @cached_property
    def expected(self) -> Likelihoods:
        """Without a signal."""
        region = self.background.region
        linearised = LinearisedSpectrum.of(self.settings.data.expectation.fit, region.edges)
        return Likelihoods(self.hypothesis, self.settings.errors, region, (), linearised)

    @cached_property
    def observed(self) -> Likelihoods | None:
        """Unless blind. A prominent peak that the window shows may be the signal, and stays. Others are left out."""
        if (data := self.settings.data).blind:
            return None
        masked = tuple(peak for peak in self.background.masked if not window_shows(peak, self.hypothesis.window))
        search, region, peak = data.search, self.background.region, self.hypothesis.samples.peak

        def limit_of(linearised: LinearisedSpectrum) -> float:
            return ClsCalculator(replace(self.expected, linearised=linearised).inclusive).observed()

        probe = search.probe(peak.mass, peak.width)
        linearised = under_signal(search, probe, region.edges, limit_of, faint_peaks(search, region.window))
        return replace(self.expected, masked=masked, linearised=linearised)

    def _fits(self, trained: Job, likelihoods: Likelihoods, is_real: bool) -> Job:
        arguments = {"trained": trained.folder, "likelihoods": likelihoods, "is_real": is_real}
        return Job(self.settings.out, f"limits-{trained.name}", _fits_job, likelihoods.settings, arguments, [trained])

    def size(self, size: int, pseudo_data: bool = True) -> SizeJobs:
        """The jobs of one size of the signal."""
        own, setup, signal = self.settings, self.setup, self.hypothesis.samples
        out, toy_setup = own.out, ToySetup.of(setup, self.background)
        added, _ = signal.drawn(size, np.random.default_rng(own.seed))
        data, name = own.data.run.dataset.events, f"{size}-{signal.key[0][:6]}"
        columns, names = np.column_stack([added.mass, added.features]), data.mass_names + data.feature_names
        refit = refit_with(out, own.data.run, columns, names, setup.window if own.warm else None)
        refit = replace(refit, name=f"fit-{name}", settings=[refit.settings, setup.identity])
        address = replace(setup.address, path=refit.folder)
        request = replace(setup.template_request(), address=address, n_samples=toy_setup.template_size(size))
        templates = {"template": request}
        training = InjectedTraining(setup, signal, size, own.retrainings)
        settings, expected, observed = [toy_setup.settings, signal.key, own.retrainings], [], []
        if pseudo_data:
            toy_job = toy_setup.template_job(out)
            sampling = {"setup": setup, "toy_folder": toy_job.folder}
            reference = Job(
                out, f"template-{name}", _reference_job, toy_setup.settings, sampling, [refit, toy_job], templates
            )
            folders = {"toy_folder": toy_job.folder, "reference": reference.folder}
            arguments = {"training": training, "background": self.background, **folders}
            pseudo = Job(out, f"pseudo-data-{name}", _on_pseudo_data, settings, arguments, [reference])
            expected = [refit, toy_job, reference, pseudo, self._fits(pseudo, self.expected, False)]
        if self.observed is not None:
            arguments = {"training": training, "masked": self.observed.masked}
            real = Job(out, f"data-{name}", _on_data, [*settings, setup.settings], arguments, [refit], templates)
            observed = [refit, real, self._fits(real, self.observed, True)]
        return SizeJobs(size * signal.added_weight, expected, observed)
