"""A likelihood as a datacard of CMS Combine, with its file of shapes.

Combine splits each variation of a histogram in two. It interpolates the shape at a unit area, and makes the area
log-normal. HistFactory adds variations, so the two differ in second order. They are made to meet at two fits.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import exprel

from sigma_lightning.files import write_text
from sigma_lightning.inference.limits.histfactory import Channel, HistFactoryModel
from sigma_lightning.workflows.publication.root_files import Histogram, write_root

_PROCESSES = "signal", "background"  # Combine takes number 0 for the signal
_LEAST_AREA_CHANGE = 2e-3  # Combine ignores a change of the area below 1e-3
_STEPS = sorted(2.0 ** np.arange(-20, 11), key=lambda step: abs(np.log2(step)))  # in σ, the usual one first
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


def _background(channel: Channel, null: np.ndarray) -> _Process:
    """The background at the centres of its constraints, since those of Combine lie at 0.

    Its morphing meets the model at the channel's own background, and at that of the `null` fit, which has no signal.
    """
    background = channel.background + 0 * channel.signal
    shape, rise = background / background.sum(), np.log(null.sum() / background.sum())
    area, middle, slopes = background.sum(), background.sum() * exprel(rise), {}
    for name, each in channel.variations.items():
        slopes[name] = each.change.sum() / middle, (each.change - shape * each.change.sum()) / null.sum()
    for name, (growth, tilt) in slopes.items():
        centre = channel.variations[name].centre
        area, shape = area * np.exp(centre * growth), shape + centre * tilt
    nominal = _positive(area * shape, background)
    return _Process(nominal, {name: _varied(nominal, *each) for name, each in slopes.items()}, {})


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _lines(model: HistFactoryModel, columns: Mapping[tuple[str, str], _Process], shapes_file: str) -> Iterator[str]:
    rule, channels = "-" * 80, model.channels
    yield from (f"imax {len(channels)}", "jmax 1", "kmax *", rule)
    yield from (f"shapes * * {shapes_file} $CHANNEL/$PROCESS $CHANNEL/$PROCESS_$SYSTEMATIC", rule)
    yield from _aligned(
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
    table = _aligned(rows)
    yield from (rule, *table[:4], rule)
    for name, each in model.variations.items():  # these come first, so that a shape takes over their range
        if each.bounds:
            yield f"{name} param 0 1 [{each.bounds[0] - each.centre:g},{each.bounds[1] - each.centre:g}]"
    yield from table[4:]


def write_datacard(path: Path, model: HistFactoryModel, events: float) -> None:
    """Write a model as the card `path`, in which `r` = 1 is so many signal `events`.

    The shapes go beside it, with the suffix `.root`, which needs uproot. Their bins are numbered, in two masses too.
    """
    ends = np.cumsum([len(channel.observed) for channel in model.channels])[:-1]
    nulls = np.split(model.means(0.0, model.fit(model.data, 0.0).others), ends)
    shaped, columns, histograms = {name for c in model.channels for name in c.shapes}, {}, {}
    for channel, null in zip(model.channels, nulls, strict=True):
        contents = {"data_obs": channel.observed}
        for name, own in zip(_PROCESSES, (_signal(channel, events, shaped), _background(channel, null)), strict=True):
            columns[channel.name, name], contents[name] = own, own.nominal
            for error, variation in own.variations.items():
                contents[f"{name}_{error}Down"], contents[f"{name}_{error}Up"] = variation.ends
        edges = [np.arange(len(channel.observed) + 1.0)]
        for name, sums in contents.items():
            histograms[f"{channel.name}/{name}"] = Histogram(name, ["bin"], edges, sums, sums * (name == "data_obs"))
    write_root(shapes := path.with_suffix(".root"), histograms)
    write_text(path, "\n".join([f"# r is in units of {events:.6g} events", *_lines(model, columns, shapes.name), ""]))
