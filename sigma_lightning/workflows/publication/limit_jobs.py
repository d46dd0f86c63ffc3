"""The jobs of one size of a signal: the flow's refit, the classifiers on pseudo-data and on data, and their fits."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import total
from sigma_lightning.files import digest, read_arrays, write_arrays, write_json
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.channels import Setting, joint_model, piece_for
from sigma_lightning.inference.cls import Calculator
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.exclusion import Retraining, Size
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.hunt import claims
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.pseudo import experiment
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.inference.signals import Errors, width_of
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.draws import Draw
from sigma_lightning.workflows.jobs import Job, read_result
from sigma_lightning.workflows.provenance import checksums
from sigma_lightning.workflows.publication.hypotheses import Hypothesis
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.searches.artificial import refit_with
from sigma_lightning.workflows.searches.evaluation import classifier_of
from sigma_lightning.workflows.searches.fit_jobs import model_jobs
from sigma_lightning.workflows.searches.pools import Stage, rounded, stored_pool
from sigma_lightning.workflows.searches.records import from_record, to_record
from sigma_lightning.workflows.searches.tally import tally

_REFERENCE, _RANKS = "reference.npz", "ranks.npz"
_PSEUDO_FOR_ONE = 2  # retrainings on pseudo-data for each on the data, so that the bands see their scatter
_QUOTED_CUT = 1e-2


@dataclass(frozen=True)
class Lesson:
    """So many `retrainings`, each with its own `size` events of the `signal`."""

    stage: Stage
    signal: Events
    size: int
    retrainings: int

    def split(self, *name: int) -> tuple[np.random.Generator, Events, np.ndarray]:
        """A retraining's random numbers, the events that it is taught, and the rows of all others."""
        rng = np.random.default_rng([self.stage.seed, self.size, *name])
        order = rng.permutation(len(self.signal))
        return rng, self.signal[order[: self.size]], order[self.size :]


def _stored(folder: Path, signal: Events, found: list[tuple[Categories, np.ndarray, np.ndarray]]) -> dict[str, Any]:
    """From each retraining's counts, and the rows and ranks of the signal that it was not taught."""
    categories, table = [each[0] for each in found], np.full((len(found), len(signal)), np.nan)
    for own, (_, rows, ranks) in zip(table, found, strict=True):
        own[rows] = ranks
    write_arrays(folder / _RANKS, mass=signal.mass[:, 0], ranks=table)
    return {"categories": to_record(categories)}


def _reference_job(folder: Path, draw: Draw, pool: Path, device: str) -> dict[str, Any]:
    template, rng = draw.sample(device), np.random.default_rng(draw.seed)
    write_arrays(folder / _REFERENCE, z=stored_pool(pool)[1](template.features, template.mass[:, 0], rng))
    return {}


def _on_pseudo_data(folder: Path, lesson: Lesson, pool: Path, reference: Path) -> dict[str, Any]:
    stage, smooth, signal, found = lesson.stage, lesson.stage.smooth, lesson.signal, []
    (events, coordinates), template = stored_pool(pool), read_arrays(reference / _REFERENCE)["z"]
    grain = smooth.region.unit * smooth.region.grains(smooth.region.inside).mean()
    for number in range(_PSEUDO_FOR_ONE * lesson.retrainings):
        rng, taught, rest = lesson.split(0, number)
        taught = taught[stage.window.contains(taught.mass)]
        taught = taught[: round(total(taught, taught.weight) / grain)]  # pseudo-data are equal, independent events
        added, z = (coordinates(each.features, each.mass[:, 0], rng) for each in (taught, signal[rest]))
        pseudo = experiment(smooth, events, rng.poisson(smooth.means), template, stage.config, rng, added)
        found.append((pseudo.means, rest, pseudo.ranker(z, rng)))
    return _stored(folder, signal, found)


def _on_data(
    folder: Path, lesson: Lesson, region: Region, models: list[Path], template: LazyTemplate
) -> dict[str, Any]:
    stage, signal, drawn, found = lesson.stage, lesson.signal, template(), []
    events = stage.address.open().dataset.events
    for number in range(lesson.retrainings):
        rng, taught, rest = lesson.split(1, number)
        counted = tally(events, drawn, region, models, stage.config, int(rng.integers(2**32)), taught)
        z = counted.coordinates(signal.features[rest], signal.mass[rest, 0], rng)
        found.append((counted.categories, rest, counted.ranker(z, rng)))
    return _stored(folder, signal, found)


def _fits_job(
    folder: Path, trained: Path, setting: Setting, piece: Piece, errors: Errors, is_real: bool
) -> dict[str, Any]:
    stored, found = read_arrays(trained / _RANKS), []
    counted = read_result(trained, lambda result: from_record(list[Categories], result["categories"]))
    for number, (categories, ranks) in enumerate(zip(counted, stored["ranks"], strict=True)):
        model = joint_model(piece, setting, categories, partial(errors.signal, stored["mass"], ranks))
        calculator, efficiency = Calculator(model), float(np.mean(ranks[np.isfinite(ranks)] <= _QUOTED_CUT))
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

    def result(self) -> Size:
        return Size(self.events, retrainings_of(self.on_data), retrainings_of(self.on_pseudo_data))


@dataclass(frozen=True)
class Campaign:
    """One signal against one run. The spectrum about it is `expected` without a signal, and `observed` unless blind."""

    out: Path
    run: Run
    stage: Stage
    hypothesis: Hypothesis
    setting: Setting
    expected: Piece
    observed: Piece | None
    errors: Errors
    retrainings: int
    warm: bool
    seed: int

    @classmethod
    def of(
        cls,
        out: Path,
        run: Run,
        found: Discovery,
        region: Region,
        hypothesis: Hypothesis,
        errors: Errors,
        retrainings: int,
        warm: bool,
        *,
        method: Method,
        members: int | None,
        seed: int,
        blind: bool,
    ) -> "Campaign":
        """A plain peak that the window shows may be the signal, and stays in the categories. Others are left out."""
        smooth, mass = Smooth.of(found, expectation := Expectation.of(found), region), hypothesis.events.mass[:, 0]
        known = tuple(peak for peak in smooth.known if not claims(peak, hypothesis.window))
        stage = Stage.of(run, smooth, method, classifier_of(run, members), seed)
        setting = Setting(smooth.region, smooth.region.clear_of(known), known)
        observed = (
            None
            if blind
            else piece_for(found, region, Shape(float(np.median(mass)), max(width_of(mass), 1e-3 * region.width)))
        )
        pieces = Piece.of(expectation.fit, region.edges), observed
        return cls(out, run, stage, hypothesis, setting, *pieces, errors, retrainings, warm, seed)

    def _fits(self, trained: Job, setting: Setting, piece: Piece, is_real: bool) -> Job:
        arguments = {"trained": trained.folder, "setting": setting, "piece": piece, "errors": self.errors}
        name, settings = f"limits-{trained.name}", [asdict(self.errors), *map(rounded, piece.summary)]
        return Job(self.out, name, _fits_job, settings, {**arguments, "is_real": is_real}, [trained])

    def size(self, size: int) -> SizeJobs:
        out, stage, signal = self.out, self.stage, self.hypothesis.events
        data, key = self.run.dataset.events, digest([each["sha256"] for each in checksums(self.hypothesis.files)])
        columns, names = np.column_stack([signal.mass, signal.features])[:size], data.mass_names + data.feature_names
        refit = refit_with(out, self.run, columns, names, stage.window if self.warm else None)
        refit = replace(refit, name=f"fit-{size}-{key[:6]}", settings=[refit.settings, stage.identity])
        draw = Draw(replace(stage.address, path=refit.folder), stage.window, stage.method, stage.seed)
        lesson, pool = Lesson(stage, signal, size, self.retrainings), stage.pool_job(out)
        name, settings = refit.name.removeprefix("fit-"), [stage.settings, key, self.retrainings]

        drawn = {"draw": replace(draw, n_samples=stage.template_size(size)), "pool": pool.folder}
        reference = Job(out, f"template-{name}", _reference_job, stage.settings, drawn, [refit, pool], on_device=True)
        arguments = {"lesson": lesson, "pool": pool.folder, "reference": reference.folder}
        pseudo = Job(out, f"pseudo-data-{name}", _on_pseudo_data, settings, arguments, [reference])
        expected = self._fits(pseudo, replace(self.setting, known=()), self.expected, False)
        observed = []
        if self.observed is not None:
            models = [*model_jobs(out, self.run, [stage.smooth.region], self.seed).values()]
            arguments = {"lesson": lesson, "region": self.setting.region, "models": [job.folder for job in models]}
            real = Job(out, f"data-{name}", _on_data, settings, arguments, [refit, *models], {"template": draw})
            observed = [refit, *models, real, self._fits(real, self.setting, self.observed, True)]
        return SizeJobs(size * self.hypothesis.weight, [refit, pool, reference, pseudo, expected], observed)
