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
from sigma_lightning.inference.category_fit import Layout
from sigma_lightning.inference.channels import joint_model, piece_for
from sigma_lightning.inference.cls import Calculator
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.examination import examine
from sigma_lightning.inference.exclusion import Retraining, Size
from sigma_lightning.inference.expectation import Expectation
from sigma_lightning.inference.hunt import claims
from sigma_lightning.inference.mapping import mapped, real_material
from sigma_lightning.inference.piece import Piece
from sigma_lightning.inference.sidebands import Smooth
from sigma_lightning.inference.signals import Errors, shape_of_events
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job, read_result
from sigma_lightning.workflows.provenance import checksums
from sigma_lightning.workflows.publication.hypotheses import Hypothesis
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.searches.artificial import refit_with
from sigma_lightning.workflows.searches.evaluation import classifier_of
from sigma_lightning.workflows.searches.pools import PseudoStage, stored_pool
from sigma_lightning.workflows.searches.stages import Stage, rounded
from sigma_lightning.workflows.template_requests import TemplateRequest

_REFERENCE, _RANKS = "reference.npz", "ranks.npz"
_PSEUDO_FOR_ONE = 2  # retrainings on pseudo-data for each on the data, so that the bands see their scatter
_VERSION = 2  # of the fits alone
_QUOTED_CUT = 1e-2


@dataclass(frozen=True)
class Lesson:
    """So many `retrainings`, each with its own `size` events of the `signal`."""

    stage: Stage
    signal: Events
    size: int
    retrainings: int

    def split(self, *name: int) -> tuple[np.random.Generator, Events, np.ndarray]:
        """A retraining's random numbers, the events in the window that it is taught, and the rows that it is not."""
        rng = np.random.default_rng([self.stage.seed, self.size, *name])
        order = rng.permutation(len(self.signal))
        taught = self.signal[order[: self.size]]
        return rng, taught[self.stage.window.contains(taught.mass)], order[self.size :]


def _stored(folder: Path, signal: Events, found: list[tuple[Categories, np.ndarray, np.ndarray]]) -> dict[str, Any]:
    """From each retraining's counts, and the rows and ranks of the signal that it was not taught."""
    categories, table = [each[0] for each in found], np.full((len(found), len(signal)), np.nan)
    for own, (_, rows, ranks) in zip(table, found, strict=True):
        own[rows] = ranks
    write_arrays(folder / _RANKS, mass=signal.mass, ranks=table)
    return {"categories": to_record(categories)}


def _reference_job(folder: Path, draw: TemplateRequest, pool: Path, device: str) -> dict[str, Any]:
    write_arrays(folder / _REFERENCE, z=mapped(stored_pool(pool)[1], draw.sample(device), draw.seed).z)
    return {}


def _on_pseudo_data(folder: Path, lesson: Lesson, smooth: Smooth, pool: Path, reference: Path) -> dict[str, Any]:
    stage, region, signal, found = lesson.stage, smooth.region, lesson.signal, []
    (events, coordinates), template = stored_pool(pool), read_arrays(reference / _REFERENCE)["z"]
    grain = region.unit * region.grain[region.inside].mean()
    for number in range(_PSEUDO_FOR_ONE * lesson.retrainings):
        rng, taught, rest = lesson.split(0, number)
        taught = taught[: round(total(taught, taught.weight) / grain)]  # pseudo-data are equal, independent events
        added, unseen = (mapped(coordinates, each, int(rng.integers(2**32))) for each in (taught, signal[rest]))
        own = examine(events.material(region, rng.poisson(smooth.means), template, rng), None, stage.config, rng, added)
        found.append((own.scores.trees, rest, own.relay.ranks(unseen)))
    return _stored(folder, signal, found)


def _on_data(folder: Path, lesson: Lesson, template: LazyTemplate) -> dict[str, Any]:
    """The coordinates follow no feature of the data, since a signal would then change its own efficiency."""
    stage, signal, drawn, found = lesson.stage, lesson.signal, template(), []
    events = stage.address.open().dataset.events
    for number in range(lesson.retrainings):
        rng, taught, rest = lesson.split(1, number)
        coordinates, material = real_material(
            stage.region, events, drawn, stage.peaks, seed := int(rng.integers(2**32)), False
        )
        own = examine(material, None, stage.config, rng, mapped(coordinates, taught, seed))
        found.append((own.scores.trees, rest, own.relay.ranks(mapped(coordinates, signal[rest], seed))))
    return _stored(folder, signal, found)


def _fits_job(
    folder: Path, trained: Path, region: Region, known: tuple[Shape, ...], piece: Piece, errors: Errors, is_real: bool
) -> dict[str, Any]:
    stored, found = read_arrays(trained / _RANKS), []
    counted = read_result(trained, lambda result: from_record(list[Categories], result["categories"]))
    for number, (categories, ranks) in enumerate(zip(counted, stored["ranks"], strict=True)):
        layout = Layout(region, categories, region.clear_of(known), known, taught=True)
        signal_in = partial(errors.signal, stored["mass"], ranks)
        model = joint_model(piece, layout, shape_of_events(stored["mass"]), signal_in)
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
    smooth: Smooth
    hypothesis: Hypothesis
    expected: Piece
    observed: Piece | None
    errors: Errors
    retrainings: int
    warm: bool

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
        smooth = Smooth.of(found, expectation := Expectation.of(found), region)
        stage = Stage.of(run, found, region, method, classifier_of(run, members), seed)
        observed = None if blind else piece_for(found, region, shape_of_events(hypothesis.events.mass))
        pieces = Piece.of(expectation.fit, region.edges), observed
        return cls(out, run, stage, smooth, hypothesis, *pieces, errors, retrainings, warm)

    def _fits(self, trained: Job, piece: Piece, is_real: bool) -> Job:
        """A plain peak that the window shows may be the signal, and stays in the categories. Others are left out."""
        known = tuple(peak for peak in self.smooth.known if is_real and not claims(peak, self.stage.window))
        arguments = {"trained": trained.folder, "region": self.smooth.region, "known": known, "piece": piece}
        name, settings = f"limits-{trained.name}", [_VERSION, asdict(self.errors), *map(rounded, piece.summary)]
        return Job(
            self.out, name, _fits_job, settings, {**arguments, "errors": self.errors, "is_real": is_real}, [trained]
        )

    def size(self, size: int) -> SizeJobs:
        out, stage, signal, own = self.out, self.stage, self.hypothesis.events, PseudoStage.of(self.stage, self.smooth)
        data, key = self.run.dataset.events, digest([each["sha256"] for each in checksums(self.hypothesis.files)])
        columns, names = np.column_stack([signal.mass, signal.features])[:size], data.mass_names + data.feature_names
        refit = refit_with(out, self.run, columns, names, stage.window if self.warm else None)
        refit = replace(refit, name=f"fit-{size}-{key[:6]}", settings=[refit.settings, stage.identity])
        draw = replace(
            stage.draw(), address=replace(stage.address, path=refit.folder), n_samples=own.template_size(size)
        )
        lesson, pool = Lesson(stage, signal, size, self.retrainings), own.pool_job(out)
        name, settings = refit.name.removeprefix("fit-"), [own.settings, key, self.retrainings]

        drawn = {"draw": draw, "pool": pool.folder}
        reference = Job(out, f"template-{name}", _reference_job, own.settings, drawn, [refit, pool], on_device=True)
        arguments = {"lesson": lesson, "smooth": self.smooth, "pool": pool.folder, "reference": reference.folder}
        pseudo = Job(out, f"pseudo-data-{name}", _on_pseudo_data, settings, arguments, [reference])
        expected, observed = [refit, pool, reference, pseudo, self._fits(pseudo, self.expected, False)], []
        if self.observed is not None:
            real = Job(
                out,
                f"data-{name}",
                _on_data,
                [*settings, stage.settings],
                {"lesson": lesson},
                [refit],
                {"template": draw},
            )
            observed = [refit, real, self._fits(real, self.observed, True)]
        return SizeJobs(size * self.hypothesis.weight, expected, observed)
