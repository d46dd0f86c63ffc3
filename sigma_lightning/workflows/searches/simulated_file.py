"""A file of simulated signal events, read like a run's data, with its weights and further columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import read_further_columns
from sigma_lightning.data.loading import USUAL_COLUMNS
from sigma_lightning.data.locations import key_in, locate
from sigma_lightning.data.negative_weights import with_positive_weights
from sigma_lightning.data.other_files import check_alike
from sigma_lightning.data.selection import Choice
from sigma_lightning.data.source import Source
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.readers import ReadOptions, open_table
from sigma_lightning.training.run import Run

_PLAIN_WEIGHT = re.compile(r"((gen|generator|mc|event|evt|ev|total)[_.]?){0,2}(weights?|wgt)(_?(mc|nominal))?")
_LIKE_A_WEIGHT = re.compile(r"weight|wgt|(^|[_.])wt?($|[_.])")
_EVENT_NUMBER = re.compile(r"(event|evt)_?(number|num|no|id)?")
OWN_READ = "(from `read`)"  # stands for the weights that a user's own `read` returns


@dataclass(frozen=True, eq=False)
class SimulatedFile:
    """The signal `events` of the file with this `name`, which an `option` has given."""

    run: Run
    name: str
    option: str
    events: Events

    @classmethod
    def read(cls, run: Run, name: str, option: str, cut: bool = True) -> "SimulatedFile":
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
        if formula != OWN_READ:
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

    def own_weight(self) -> str | None:
        """The weight that a file has without being asked: its reader's, the run's, or a column that plainly is one."""
        if self.events.weight is not None and locate([self.name]) != self.run.source.path:
            return OWN_READ
        if (of_run := self.run.source.weight) and self.has([of_run]):
            return of_run
        if len(plain := self.columns(_PLAIN_WEIGHT)) > 1:
            raise SigmaError(
                f"{self.name} has several weights: {listing(plain)}. Name one or a formula with --signal_weight, or "
                "give `--signal_weight none`."
            )
        return next(iter(plain), None)

    def unread(self, weight: str | None) -> list[str]:
        """A warning for the columns that the choice of a weight has passed over."""
        used = Choice(weight=weight, features=self.events.feature_names).names
        names = self.columns(_PLAIN_WEIGHT) if weight else self.columns(_LIKE_A_WEIGHT, whole=False)
        if weight == OWN_READ or not (
            left := [name for name in names if normalized(name) not in map(normalized, used)]
        ):
            return []
        remedy = "State the weight, or `none`, with --signal_weight."
        return [f"The file's {listing(left, 5)} did not weigh its events. {remedy}"]

    def positive(self, events: Events, weight: np.ndarray) -> np.ndarray:
        found, rows = weight.copy(), np.flatnonzero(weight)
        try:
            found[rows] = with_positive_weights(
                replace(events[rows], weight=weight[rows], positive_weight=None)
            ).positive
        except SigmaError as error:
            raise SigmaError(f"{self.name}: {str(error).replace('--data.weight', '--signal_weight')}") from error
        return found

    def formula(self, stated: str | None) -> str | None:
        """The weight that --signal_weight has `stated`: a column or a formula, `none`, or None for the file's own."""
        return self.own_weight() if stated is None else None if normalized(stated) == "none" else stated
