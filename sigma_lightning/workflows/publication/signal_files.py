"""Reading a simulated signal for a limit, with its variations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy  # it imports its slow `stats` on first use

from sigma_lightning.data.locations import locate
from sigma_lightning.data.weights import effective_count
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.publication.limit_options import StatedVariation
from sigma_lightning.workflows.publication.signal_samples import SignalSamples, VariedSample
from sigma_lightning.workflows.searches.simulated_file import OWN_READ, SimulatedFile


def _twins(nominal: SimulatedFile, varied: SimulatedFile) -> np.ndarray | None:
    """For each varied event, the nominal one that has its key, or -1. A key counts only if its pairs are alike."""
    for own, other in zip(nominal.keys(), varied.keys(), strict=True):
        places = {key: place for place, key in enumerate(zip(*(each.tolist() for each in own), strict=True))}
        twins = np.array([places.get(key, -1) for key in zip(*(each.tolist() for each in other), strict=True)], int)
        if len(rows := np.flatnonzero(twins >= 0)) <= len(twins) / 2:
            continue
        first, second = (
            scipy.stats.rankdata(np.hstack([each.mass, each.features]), axis=0) - (len(rows) + 1) / 2
            for each in (nominal.events[twins[rows]], varied.events[rows])
        )
        if np.sum(first * second) > THRESHOLDS.signal_limits.twin_correlation * np.sum(first**2):
            return twins
    return None


def _rows_in(file: SimulatedFile) -> int:
    return file.events._origin.get("cut", {}).get("of", len(file.events))


@dataclass(frozen=True, eq=False)
class _Reader:
    """The reading of one signal's variations. Events are kept if their `lots` are low enough, and twins together."""

    nominal: SimulatedFile
    formula: str | None
    weight: np.ndarray
    lots: np.ndarray
    equal_yields: bool

    @cached_property
    def kept(self) -> np.ndarray:
        return self.lots < THRESHOLDS.signal_limits.most_signal_events

    def _scaled(self, weight: np.ndarray, factor: float, what: str, remedy: str) -> np.ndarray:
        if not 1 / (most := THRESHOLDS.signal_limits.largest_factor) <= factor <= most:
            raise SigmaError(f"{what} changes the yield of {self.nominal.name} by a factor of {factor:.3g}. {remedy}")
        return weight * (factor / weight.sum())

    def varied_weight(self, formula: str) -> VariedSample:
        weight = self.nominal.weights(formula, "--varied_weights")
        example = "" if self.formula in (None, OWN_READ) else f", as in '{self.formula} * FACTOR'"
        remedy = f"It replaces the nominal weight, so give the whole weight{example}."
        factor = weight.sum() / self.weight.sum()
        return VariedSample(self._scaled(weight[self.kept], factor, f"--varied_weights {formula!r}", remedy))

    def _before_the_cut(self, file: SimulatedFile) -> float:
        with silence():
            return (
                SimulatedFile.read(file.run, file.name, file.option, cut=False).weights(self.formula, file.option).sum()
            )

    def varied_file(self, name: str, is_stated: bool) -> VariedSample:
        nominal, file = self.nominal, SimulatedFile.read(self.nominal.run, name, "--varied_files")
        if self.formula is None and not is_stated and (own := file.own_weight()):
            raise SigmaError(
                f"--varied_files {name} has the weight {own!r}, and {nominal.name} has none. Give both files that "
                "column, or give `--signal_weight none`."
            )
        weight = file.weights(self.formula, "--varied_files, which need the nominal file's weight")
        factor = weight.sum() / self.weight.sum()
        remedy = "If the two files are of different numbers of generated events, give --equal_yields."
        if self.equal_yields:
            factor *= self._before_the_cut(nominal) / self._before_the_cut(file)
        elif np.abs(np.log([factor, _rows_in(file) / _rows_in(nominal)])).min() > np.log(
            THRESHOLDS.signal_limits.other_size
        ):
            raise SigmaError(
                f"--varied_files {name} has {_rows_in(file):,} events and {nominal.name} has {_rows_in(nominal):,}, "
                f"which would change the yield by {factor - 1:+.0%}. {remedy} State such a change of the yield "
                "itself with --yield_error or --varied_weights."
            )
        if (count := effective_count(weight, weight)) < (least := THRESHOLDS.signal_limits.least_signal_events):
            raise SigmaError(
                f"--varied_files {name} is worth {count:.0f} events, and {least} are needed. Simulate more."
            )
        rng, twins = np.random.default_rng(0), _twins(nominal, file)
        kept = rng.permutation(len(weight)) < THRESHOLDS.signal_limits.most_signal_events
        if twins is not None:
            kept = np.where(twins < 0, rng.random(len(twins)) < self.kept.mean(), self.kept[twins])
            twins = np.where(twins < 0, -1, self.kept.cumsum()[twins] - 1)[kept]
        return VariedSample(
            self._scaled(weight[kept], factor, f"--varied_files {name}", remedy), file.events[kept], twins
        )


@dataclass(frozen=True)
class SignalFile:
    """What was read of one signal.

    Attributes:
        name: As it was given.
        files: All that were read, the varied ones too.
        count: The signal events in the nominal ones that pass the run's cut.
        weight: Their weight's column or formula, or None if they count equally.
        samples: At most a part of them, with their variations. They have no weights in the data yet.
        stated: Those variations as they were given.
        warnings: On weights that were not read.
    """

    name: str
    files: list[str]
    count: int
    weight: str | None
    samples: SignalSamples
    stated: Sequence[StatedVariation]
    warnings: list[str]

    @classmethod
    def read(
        cls, run: Run, name: str, weight: str | None, stated: Sequence[StatedVariation], equal_yields: bool, seed: int
    ) -> "SignalFile":
        """`weight` is a column or a formula, `none` for equal events, or None for the file's own."""
        file = SimulatedFile.read(run, name, "--signal")
        formula = file.formula(weight)
        own = file.weights(formula, "--signal_weight")
        reader = _Reader(file, formula, own, np.random.RandomState(seed).permutation(len(own)), equal_yields)

        def end(each: StatedVariation, text: str) -> VariedSample:
            return reader.varied_file(text, weight is not None) if each.kind == "file" else reader.varied_weight(text)

        variations = {each.name: (end(each, each.down) if each.down else None, end(each, each.up)) for each in stated}
        events, own = file.events[reader.kept], own[reader.kept] / own[reader.kept].sum()
        samples = SignalSamples(
            replace(events, weight=None, positive_weight=None, collision=None),
            own,
            file.positive(events, own),
            variations,
        )
        varied = [text for each in stated if each.kind == "file" for text in (each.up, each.down) if text]
        warnings = file.unread(formula) if weight is None else []
        return cls(name, locate([name, *varied]), len(file.events), formula, samples, stated, warnings)
