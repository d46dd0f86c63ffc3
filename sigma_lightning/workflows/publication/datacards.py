"""A likelihood as a datacard of CMS Combine, with its file of shapes.

Combine splits each variation of a histogram in two. It interpolates the shape at a unit area, and makes the area
log-normal. HistFactory adds variations, so the two differ in second order. They are made to meet at two fits.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from scipy.special import exprel

from sigma_lightning.files import write_text
from sigma_lightning.inference.limits.histfactory import Channel, HistFactoryModel
from sigma_lightning.progress import aligned
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.publication.root_files import Histogram, write_root

_PROCESSES = "signal", "background"  # Combine takes number 0 for the signal
_LEAST_AREA_CHANGE = 2e-3  # Combine ignores a change of the area below 1e-3
_STEPS = sorted(2.0 ** np.arange(-20, 11), key=lambda step: abs(np.log2(step)))  # in σ, the usual one first
_USUAL_PULL = 3.5  # Combine bounds a shape's parameter at 4
_LEAST_LEFT = 0.1  # of a bin's background, in the nominal histogram
_EMPTY = 1e-9  # of a histogram's mean bin. Combine refuses a histogram without an area, and crops negative bins


@dataclass(frozen=True)
class _Variation:
    """A process's histograms at so many σ down and up."""

    ends: np.ndarray
    step: float = 1.0


@dataclass(frozen=True)
class _Process:
    """A column of the card. It has a `shape` line for each of its `variations`, and `lnN` for its `factors`."""

    nominal: np.ndarray
    variations: Mapping[str, _Variation]
    factors: Mapping[str, tuple[float, float]]

    def cell(self, name: str) -> str:
        if name in self.variations:
            return f"{1 / self.variations[name].step:.10g}"
        return "{:.8g}/{:.8g}".format(*self.factors[name]) if name in self.factors else "-"


def _positive(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    return np.maximum(values, _EMPTY * np.abs(like).mean())


def _signal(channel: Channel, events: float, shaped: set[str]) -> _Process:
    """An uncertainty that changes the shape in any channel is `shaped` in all, since a line has one kind."""
    nominal, sizes = events * channel.signal, channel.sizes
    if not nominal.max() > 0:
        return _Process(0 * nominal, {}, {})
    variations = {}
    for name in (each for each in {**channel.shapes, **sizes} if each in shaped):
        ends = events * channel.shapes.get(name, channel.signal) * np.array(sizes.get(name, (1, 1)))[:, None]
        variations[name] = _Variation(_positive(ends, nominal))
    return _Process(nominal.clip(0), variations, {name: own for name, own in sizes.items() if name not in shaped})


def _varied(nominal: np.ndarray, growth: float, tilt: np.ndarray) -> _Variation:
    """The histograms of a direction in which the log area has this `growth`, and the shape this `tilt`, per σ.

    Any step gives the same likelihood. It is 1σ, unless a bin would turn negative or Combine would drop the area.
    """
    tilt = tilt * nominal.sum()
    positive = [step for step in _STEPS if (step * np.abs(tilt) <= nominal).all()] or [1.0]
    step = next((each for each in positive if each * abs(growth) > _LEAST_AREA_CHANGE), positive[0])
    steps = np.array([[-step], [step]])
    return _Variation(np.exp(steps * growth) * (nominal + steps * tilt), step)


@dataclass(frozen=True)
class _Morphing:
    """A `background` in Combine's form. Each direction gives its log area a `growth` and its shape a `tilt`, per σ."""

    background: np.ndarray
    growths: Mapping[str, float]
    tilts: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, channel: Channel, null: np.ndarray) -> Self:
        """It meets the model at the channel's own background, and at that of the `null` fit, which has no signal."""
        background, changes = channel.background + 0 * null, {name: v.change for name, v in channel.variations.items()}
        middle = (area := background.sum()) * exprel(np.log(null.sum() / area))
        tilts = {name: (each - background * each.sum() / area) / null.sum() for name, each in changes.items()}
        return cls(background, {name: each.sum() / middle for name, each in changes.items()}, tilts)

    def moves(self, shifts: Mapping[str, float]) -> dict[str, np.ndarray]:
        return {name: shifts[name] * tilt * self.background.sum() for name, tilt in self.tilts.items()}

    def process(self, shifts: Mapping[str, float]) -> _Process:
        """With its nominal histogram at these values of the parameters."""
        factor = np.exp(sum(shifts[name] * growth for name, growth in self.growths.items()))
        nominal = factor * sum(self.moves(shifts).values(), self.background)
        return _Process(
            nominal, {name: _varied(nominal, self.growths[name], each) for name, each in self.tilts.items()}, {}
        )


def _shifts(model: HistFactoryModel, morphings: Sequence[_Morphing]) -> dict[str, float]:
    """Where the nominal histograms lie. That is at each constraint's centre, since Combine puts those at 0.

    A direction that would take most of a bin's background on the way stays at 0, and gets a `param` line.
    """
    shifts = {name: each.centre for name, each in model.variations.items()}
    while falling := [
        (moves, left.argmin())
        for own in morphings
        if (left := sum((moves := own.moves(shifts)).values(), own.background) / own.background).min() < _LEAST_LEFT
    ]:
        moves, worst = falling[0]
        shifts[min(moves, key=lambda name: moves[name][worst])] = 0.0
    return shifts


def _lines(
    model: HistFactoryModel, columns: Mapping[tuple[str, str], _Process], parameters: Iterable[str], shapes_file: str
) -> Iterator[str]:
    rule, channels = "-" * 80, model.channels
    yield from (f"imax {len(channels)}", "jmax 1", "kmax *", rule)
    yield from (f"shapes * * {shapes_file} $CHANNEL/$PROCESS $CHANNEL/$PROCESS_$SYSTEMATIC", rule)
    yield from aligned(
        [["bin", *(c.name for c in channels)], ["observation", *(f"{c.observed.sum():.15g}" for c in channels)]]
    )
    rows = [
        ["bin", "", *(channel for channel, _ in columns)],
        ["process", "", *(process for _, process in columns)],
        ["process", "", *(str(_PROCESSES.index(process)) for _, process in columns)],
        ["rate", "", *(f"{each.nominal.sum():.15g}" for each in columns.values())],
    ]
    for name in (*model.signal_errors, *model.variations):
        kind = "shape" if any(name in each.variations for each in columns.values()) else "lnN"
        rows.append([name, kind, *(each.cell(name) for each in columns.values())])
    table = aligned(rows)
    yield from (rule, *table[:4], rule)
    yield from (*parameters, *table[4:])  # Combine takes a constraint and a range from a name's first line


def _parameters(model: HistFactoryModel, shifts: Mapping[str, float], null: np.ndarray) -> Iterator[str]:
    """A line for each constraint that is unusual, or that the `null` fit pulls too far for Combine's own range."""
    for (name, each), pull in zip(model.variations.items(), null, strict=False):
        if each.bounds or each.centre != shifts[name] or abs(pull - shifts[name]) > _USUAL_PULL:
            low, high = np.subtract(each.bounds or np.array([-1, 1]) * THRESHOLDS.limits.most_pull, shifts[name])
            yield f"{name} param {each.centre - shifts[name]:.8g} 1 [{low:g},{high:g}]"


def write_datacard(path: Path, model: HistFactoryModel, events: float) -> None:
    """Write a model as the card `path`, in which `r` = 1 is so many signal `events`.

    The shapes go beside it, with the suffix `.root`, which needs uproot. Their bins are numbered, in two masses too.
    """
    ends = np.cumsum([len(channel.observed) for channel in model.channels])[:-1]
    nulls = np.split(model.means(0.0, pulls := model.fit(model.data, 0.0).others), ends)
    morphings = [_Morphing.of(*pair) for pair in zip(model.channels, nulls, strict=True)]
    shifts = _shifts(model, morphings)
    shaped, columns, histograms = {name for c in model.channels for name in c.shapes}, {}, {}
    for channel, morphing in zip(model.channels, morphings, strict=True):
        contents = {"data_obs": channel.observed}
        for name, own in zip(_PROCESSES, (_signal(channel, events, shaped), morphing.process(shifts)), strict=True):
            columns[channel.name, name], contents[name] = own, own.nominal
            for error, variation in own.variations.items():
                contents[f"{name}_{error}Down"], contents[f"{name}_{error}Up"] = variation.ends
        edges = [np.arange(len(channel.observed) + 1.0)]
        for name, sums in contents.items():
            histograms[f"{channel.name}/{name}"] = Histogram(name, ["bin"], edges, sums, sums * (name == "data_obs"))
    write_root(shapes := path.with_suffix(".root"), histograms)
    lines = _lines(model, columns, _parameters(model, shifts, pulls), shapes.name)
    write_text(path, "\n".join([f"# r is in units of {events:.6g} events", *lines, ""]))
