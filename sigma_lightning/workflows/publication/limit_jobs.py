"""The jobs of one size of a signal: the flow's refit, the classifiers on pseudo-data and on data, and their fits."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import total
from sigma_lightning.files import digest, read_arrays, write_arrays, write_json
from sigma_lightning.inference.classification.classify import classify_region
from sigma_lightning.inference.classification.mapping import mapped, real_region_events
from sigma_lightning.inference.limits.channels import joint_model, linearised_about
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.exclusion import LimitsAtSize, Retraining
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.limits.signals import SignalErrors, peak_of_events
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.scan import window_shows
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job, read_result
from sigma_lightning.workflows.provenance import checksums
from sigma_lightning.workflows.publication.hypotheses import SignalHypothesis
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.searches.added_signal import refit_with
from sigma_lightning.workflows.searches.comparison import classifier_of
from sigma_lightning.workflows.searches.toy_templates import ToySetup, stored_toy_template
from sigma_lightning.workflows.searches.window_setup import WindowSetup, rounded
from sigma_lightning.workflows.template_requests import TemplateRequest

_REFERENCE, _RANKS = "reference.npz", "ranks.npz"
_QUOTED_CUT = 1e-2


@dataclass(frozen=True)
class InjectedTraining:
    """So many `retrainings` of a window's classifier, each with its own `size` events of the `signal` added."""

    setup: WindowSetup
    signal: Events
    size: int
    retrainings: int

    def split(self, *name: int) -> tuple[np.random.Generator, Events, np.ndarray]:
        """A retraining's random numbers, the events that it adds to the window, and the signal's other rows."""
        rng = np.random.default_rng([self.setup.seed, self.size, *name])
        order = rng.permutation(len(self.signal))
        trained = self.signal[order[: self.size]]
        return rng, trained[self.setup.window.contains(trained.mass)], order[self.size :]


def _stored(folder: Path, signal: Events, found: list[tuple[Categories, np.ndarray, np.ndarray]]) -> dict[str, Any]:
    """Store each retraining's counts, and the ranks of the signal that it was not trained on."""
    categories, table = [each[0] for each in found], np.full((len(found), len(signal)), np.nan)
    for own, (_, rows, ranks) in zip(table, found, strict=True):
        own[rows] = ranks
    write_arrays(folder / _RANKS, mass=signal.mass, ranks=table)
    return {"categories": to_record(categories)}


def _reference_job(folder: Path, request: TemplateRequest, toy_folder: Path, device: str) -> dict[str, Any]:
    write_arrays(
        folder / _REFERENCE, z=mapped(stored_toy_template(toy_folder)[1], request.sample(device), request.seed).z
    )
    return {}


def _on_pseudo_data(
    folder: Path, training: InjectedTraining, background: WindowBackground, toy_folder: Path, reference: Path
) -> dict[str, Any]:
    """Retrain on pseudo-data, for the expected limits."""
    setup, region, signal, found = training.setup, background.region, training.signal, []
    (toy_template, coordinates), template = stored_toy_template(toy_folder), read_arrays(reference / _REFERENCE)["z"]
    weight_scale = region.unit * region.weight_scale[region.inside].mean()
    for number in range(THRESHOLDS.signal_limits.pseudo_retrainings * training.retrainings):
        rng, trained, rest = training.split(0, number)
        equal_events = round(total(trained, trained.weight) / weight_scale)  # as pseudo-data count them
        trained = trained[:equal_events]
        added, unseen = (mapped(coordinates, each, int(rng.integers(2**32))) for each in (trained, signal[rest]))
        own = classify_region(
            toy_template.region_events(region, rng.poisson(background.means), template, rng),
            None,
            setup.config,
            rng,
            added,
        )
        found.append((own.scores.trees, rest, own.sequence.ranks(unseen)))
    return _stored(folder, signal, found)


def _on_data(folder: Path, training: InjectedTraining, template: LazyTemplate) -> dict[str, Any]:
    """Retrain on the real data. The coordinates follow no feature, or a signal would change its own efficiency."""
    setup, signal, drawn, found = training.setup, training.signal, template(), []
    events = setup.address.open().dataset.events
    for number in range(training.retrainings):
        rng, trained, rest = training.split(1, number)
        coordinates, region_events = real_region_events(
            setup.region, events, drawn, setup.peaks, seed := int(rng.integers(2**32)), False
        )
        own = classify_region(region_events, None, setup.config, rng, mapped(coordinates, trained, seed))
        found.append((own.scores.trees, rest, own.sequence.ranks(mapped(coordinates, signal[rest], seed))))
    return _stored(folder, signal, found)


def _fits_job(
    folder: Path,
    trained: Path,
    region: Region,
    masked: tuple[MassPeak, ...],
    linearised: LinearisedSpectrum,
    errors: SignalErrors,
    is_real: bool,
) -> dict[str, Any]:
    """Set the limit of each retraining."""
    stored, found = read_arrays(trained / _RANKS), []
    counted = read_result(trained, lambda result: from_record(list[Categories], result["categories"]))
    for number, (categories, ranks) in enumerate(zip(counted, stored["ranks"], strict=True)):
        layout = CategoryLayout(region, categories, region.clear_of(masked), masked, trained_on_signal=True)
        signal_in = partial(errors.signal, stored["mass"], ranks)
        model = joint_model(linearised, layout, peak_of_events(stored["mass"]), signal_in)
        calculator, efficiency = ClsCalculator(model), float(np.mean(ranks[np.isfinite(ranks)] <= _QUOTED_CUT))
        limit = calculator.limit(blind=not is_real)
        found.append(Retraining(limit.observed, limit.expected, calculator.z if is_real else None, efficiency))
        if limit.observed:
            write_json(folder / f"{number}.json", workspace(model, limit.observed), indent=None)
    return {"retrainings": to_record(found)}


def retrainings_of(jobs: list[Job]) -> list[Retraining]:
    return jobs[-1].result(lambda result: from_record(list[Retraining], result["retrainings"])) if jobs else []


@dataclass(frozen=True)
class SizeJobs:
    """The jobs of one size `on_pseudo_data` and, unless blind, `on_data`. The last of each has the limits."""

    events: float
    on_pseudo_data: list[Job]
    on_data: list[Job]

    def result(self) -> LimitsAtSize:
        return LimitsAtSize(self.events, retrainings_of(self.on_data), retrainings_of(self.on_pseudo_data))


@dataclass(frozen=True)
class LimitPlan:
    """One signal against one run. The spectrum about it is `expected` without a signal, and `observed` unless blind."""

    out: Path
    run: Run
    setup: WindowSetup
    background: WindowBackground
    hypothesis: SignalHypothesis
    expected: LinearisedSpectrum
    observed: LinearisedSpectrum | None
    errors: SignalErrors
    retrainings: int
    warm: bool

    @classmethod
    def of(
        cls,
        out: Path,
        run: Run,
        search: SpectrumSearch,
        region: Region,
        hypothesis: SignalHypothesis,
        errors: SignalErrors,
        retrainings: int,
        warm: bool,
        *,
        method: Method,
        members: int | None,
        seed: int,
        blind: bool,
    ) -> "LimitPlan":
        background = WindowBackground.of(search, expectation := Expectation.of(search), region)
        setup = WindowSetup.of(run, search, region, method, classifier_of(run, members), seed)
        observed = None if blind else linearised_about(search, region, peak_of_events(hypothesis.events.mass))
        pieces = LinearisedSpectrum.of(expectation.fit, region.edges), observed
        return cls(out, run, setup, background, hypothesis, *pieces, errors, retrainings, warm)

    def _fits(self, trained: Job, linearised: LinearisedSpectrum, is_real: bool) -> Job:
        """The job of the fits.

        A prominent peak that the window shows may be the signal, and stays in the categories. Others are left out.
        """
        masked = tuple(peak for peak in self.background.masked if is_real and not window_shows(peak, self.setup.window))
        arguments = {
            "trained": trained.folder,
            "region": self.background.region,
            "masked": masked,
            "linearised": linearised,
        }
        name, settings = f"limits-{trained.name}", [asdict(self.errors), *map(rounded, linearised.summary)]
        return Job(
            self.out, name, _fits_job, settings, {**arguments, "errors": self.errors, "is_real": is_real}, [trained]
        )

    def size(self, size: int) -> SizeJobs:
        """The jobs of one size of the signal."""
        out, setup, signal, toy_setup = (
            self.out,
            self.setup,
            self.hypothesis.events,
            ToySetup.of(self.setup, self.background),
        )
        data, key = self.run.dataset.events, digest([each["sha256"] for each in checksums(self.hypothesis.files)])
        columns, names = np.column_stack([signal.mass, signal.features])[:size], data.mass_names + data.feature_names
        refit = refit_with(out, self.run, columns, names, setup.window if self.warm else None)
        refit = replace(refit, name=f"fit-{size}-{key[:6]}", settings=[refit.settings, setup.identity])
        request = replace(
            setup.template_request(),
            address=replace(setup.address, path=refit.folder),
            n_samples=toy_setup.template_size(size),
        )
        training, toy_job = InjectedTraining(setup, signal, size, self.retrainings), toy_setup.template_job(out)
        name, settings = refit.name.removeprefix("fit-"), [toy_setup.settings, key, self.retrainings]

        sampling = {"request": request, "toy_folder": toy_job.folder}
        reference = Job(
            out, f"template-{name}", _reference_job, toy_setup.settings, sampling, [refit, toy_job], on_device=True
        )
        arguments = {
            "training": training,
            "background": self.background,
            "toy_folder": toy_job.folder,
            "reference": reference.folder,
        }
        pseudo = Job(out, f"pseudo-data-{name}", _on_pseudo_data, settings, arguments, [reference])
        expected, observed = [refit, toy_job, reference, pseudo, self._fits(pseudo, self.expected, False)], []
        if self.observed is not None:
            real = Job(
                out,
                f"data-{name}",
                _on_data,
                [*settings, setup.settings],
                {"training": training},
                [refit],
                {"template": request},
            )
            observed = [refit, real, self._fits(real, self.observed, True)]
        return SizeJobs(size * self.hypothesis.weight, expected, observed)
