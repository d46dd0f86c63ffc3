"""Reading a simulated signal: its file, its weights and its variations."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import read_further_columns
from sigma_lightning.data.loading import USUAL_COLUMNS
from sigma_lightning.data.locations import key_in, locate
from sigma_lightning.data.negative_weights import with_positive_weights
from sigma_lightning.data.other_files import check_alike
from sigma_lightning.data.selection import Choice
from sigma_lightning.data.source import Source
from sigma_lightning.data.weights import effective_count
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.readers import ReadOptions, open_table
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.publication.limit_options import StatedVariation
from sigma_lightning.workflows.publication.signal_samples import SignalSamples, VariedSample

_PLAIN_WEIGHT = re.compile(r"((gen|generator|mc|event|evt|ev|total)[_.]?){0,2}(weights?|wgt)(_?(mc|nominal))?")
_LIKE_A_WEIGHT = re.compile(r"weight|wgt|(^|[_.])wt?($|[_.])")
_EVENT_NUMBER = re.compile(r"(event|evt)_?(number|num|no|id)?")
_OWN_READ = "(from `read`)"  # stands for the weights that a user's own `read` returns


@dataclass(frozen=True, eq=False)
class _File:
    """The signal `events` of the file with this `name`, which an `option` has given."""

    run: Run
    name: str
    option: str
    events: Events

    @classmethod
    def read(cls, run: Run, name: str, option: str, cut: bool = True) -> "_File":
        """Of a labelled file, only the signal counts."""
        data, reader = run.dataset.events, run.datamodule()
        reader.source = reader.source if cut else replace(reader.source, cut=None, drop_nonfinite=True)
        try:
            events = reader.read([name])
            check_alike(events, name, data.mass_names + data.feature_names, data._origin.get("categories", {}))
        except SigmaError as error:
            raise SigmaError(
                f"{option} {name} cannot be read like the run's data. Its --data options are those of the fit, so "
                f"it is the file that must change. {error}"
            ) from error
        if not len(events := events if events.label is None else events[events.label]):
            raise SigmaError(
                f"{option} {name} has labels, and none of them means signal. Correct or remove that column."
            )
        return cls(run, name, option, events)

    @cached_property
    def _opened(self) -> tuple[Source, Sequence[str]]:
        """The file as a source, and its columns. One that only a user's own `read` can open has none."""
        own = self.run.source
        source = replace(own, path=locate([self.name]), key=key_in([self.name]), unit=None, weight=None, event=None)
        asked = Choice(own.mass or (), own.features or (), label=own.label, cut=own.cut).names
        for key in [source.key] if source.key else [None, own.key]:
            options = ReadOptions(key, own.encoding, own.decimal, asked, USUAL_COLUMNS)
            with suppress(SigmaError), silence(), open_table(Path(source.path[0]), options) as table:
                return replace(source, key=key), table.columns
        return source, ()

    def columns(self, pattern: re.Pattern[str], whole: bool = True) -> list[str]:
        return [name for name in self._opened[1] if (pattern.fullmatch if whole else pattern.search)(normalized(name))]

    def values(self, formulas: Sequence[str], option: str) -> list[np.ndarray]:
        return [*read_further_columns(self._opened[0], self.events, formulas, option).values()]

    def has(self, formulas: Sequence[str]) -> bool:
        with suppress(SigmaError):
            return bool(self.values(formulas, self.option))
        return False

    def weights(self, formula: str | None, option: str) -> np.ndarray:
        """The events' weights by a formula, checked. Without one they are equal."""
        if formula != _OWN_READ:
            found = self.values([formula], option) if formula else [np.ones(len(self.events))]
        elif self.events.weight is None:
            raise SigmaError(f"`read` gives {self.name} no weights, and the nominal signal has some. Return both.")
        else:
            found = [self.events.weight]
        what = f"The weight {formula!r} of {self.name}"
        if len(found) > 1 or found[0].dtype.kind not in "iuf":
            raise SigmaError(f"{what} is not one number for each event. Give another in {option}.")
        if not np.isfinite(weight := found[0].astype(float)).all():
            row = self.events.row[np.isfinite(weight).argmin()]
            raise SigmaError(f"{what} is missing or not finite in data row {row}. Correct it, or change {option}.")
        if not 0 < weight.sum() < np.inf:
            raise SigmaError(f"{what} sums to {weight.sum():.4g}, and a yield must be positive. Check {option}.")
        return weight

    def keys(self) -> Iterator[list[np.ndarray]]:
        """What may tell which generated event each row is: the run's identifiers, an event number, and the row."""
        for names in self.run.source.event or (), self.columns(_EVENT_NUMBER)[:1]:
            yield self.values(names, "--data.event") if self.has(names) else []
        yield [self.events.file, self.events.row]


def _own_weight(file: _File) -> str | None:
    """The weight that a file has without being asked: its reader's, the run's, or a column that plainly is one."""
    if file.events.weight is not None and locate([file.name]) != file.run.source.path:
        return _OWN_READ
    if (of_run := file.run.source.weight) and file.has([of_run]):
        return of_run
    if len(plain := file.columns(_PLAIN_WEIGHT)) > 1:
        raise SigmaError(
            f"{file.name} has several weights: {listing(plain)}. Name one or a formula with --signal_weight, or "
            "give `--signal_weight none`."
        )
    return next(iter(plain), None)


def _unread(file: _File, weight: str | None) -> list[str]:
    """A warning for the columns that the choice of a weight has passed over."""
    used = Choice(weight=weight, features=file.events.feature_names).names
    names = file.columns(_PLAIN_WEIGHT) if weight else file.columns(_LIKE_A_WEIGHT, whole=False)
    if weight == _OWN_READ or not (left := [name for name in names if normalized(name) not in map(normalized, used)]):
        return []
    return [
        f"The file's {listing(left, 5)} did not weigh its events. State the weight, or `none`, with --signal_weight."
    ]


def _twins(nominal: _File, varied: _File) -> np.ndarray | None:
    """For each varied event, the nominal one that has its key, or -1. A key counts only if its pairs are alike."""
    for own, other in zip(nominal.keys(), varied.keys(), strict=True):
        places = {key: place for place, key in enumerate(zip(*(each.tolist() for each in own), strict=True))}
        twins = np.array([places.get(key, -1) for key in zip(*(each.tolist() for each in other), strict=True)], int)
        if len(rows := np.flatnonzero(twins >= 0)) <= len(twins) / 2:
            continue
        first, second = (
            rankdata(np.hstack([each.mass, each.features]), axis=0) - (len(rows) + 1) / 2
            for each in (nominal.events[twins[rows]], varied.events[rows])
        )
        if np.sum(first * second) > THRESHOLDS.signal_limits.twin_correlation * np.sum(first**2):
            return twins
    return None


def _rows_in(file: _File) -> int:
    return file.events._origin.get("cut", {}).get("of", len(file.events))


def _positive(file: _File, events: Events, weight: np.ndarray) -> np.ndarray:
    found, rows = weight.copy(), np.flatnonzero(weight)
    try:
        found[rows] = with_positive_weights(replace(events[rows], weight=weight[rows], positive_weight=None)).positive
    except SigmaError as error:
        raise SigmaError(f"{file.name}: {str(error).replace('--data.weight', '--signal_weight')}") from error
    return found


@dataclass(frozen=True, eq=False)
class _Reader:
    """The reading of one signal's variations. Events are kept if their `lots` are low enough, and twins together."""

    nominal: _File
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
        example = "" if self.formula in (None, _OWN_READ) else f", as in '{self.formula} * FACTOR'"
        remedy = f"It replaces the nominal weight, so give the whole weight{example}."
        factor = weight.sum() / self.weight.sum()
        return VariedSample(self._scaled(weight[self.kept], factor, f"--varied_weights {formula!r}", remedy))

    def _before_the_cut(self, file: _File) -> float:
        with silence():
            return _File.read(file.run, file.name, file.option, cut=False).weights(self.formula, file.option).sum()

    def varied_file(self, name: str, is_stated: bool) -> VariedSample:
        nominal, file = self.nominal, _File.read(self.nominal.run, name, "--varied_files")
        if self.formula is None and not is_stated and (own := _own_weight(file)):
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
        file = _File.read(run, name, "--signal")
        formula = _own_weight(file) if weight is None else None if normalized(weight) == "none" else weight
        own = file.weights(formula, "--signal_weight")
        reader = _Reader(file, formula, own, np.random.RandomState(seed).permutation(len(own)), equal_yields)

        def end(each: StatedVariation, text: str) -> VariedSample:
            return reader.varied_file(text, weight is not None) if each.kind == "file" else reader.varied_weight(text)

        variations = {each.name: (end(each, each.down) if each.down else None, end(each, each.up)) for each in stated}
        events, own = file.events[reader.kept], own[reader.kept] / own[reader.kept].sum()
        samples = SignalSamples(
            replace(events, weight=None, positive_weight=None, collision=None),
            own,
            _positive(file, events, own),
            variations,
        )
        varied = [text for each in stated if each.kind == "file" for text in (each.up, each.down) if text]
        warnings = _unread(file, formula) if weight is None else []
        return cls(name, locate([name, *varied]), len(file.events), formula, samples, stated, warnings)
