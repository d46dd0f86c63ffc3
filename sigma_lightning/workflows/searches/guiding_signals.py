"""Reading `scan --signals`: the simulated signals, their parameters, and the grids that they form."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.data.events import Events, concatenate
from sigma_lightning.data.locations import locate
from sigma_lightning.data.weights import effective_count
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.guided.grid import SignalGrid, SimulatedSignal
from sigma_lightning.progress import progress, silence
from sigma_lightning.scoring.keys import identities
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.paths import split_key
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.searches.guiding_options import GuidingOptions
from sigma_lightning.workflows.searches.simulated_file import SimulatedFile

_DIGITS = 6  # of a parameter, so that a column in single precision gives the same point as a file's name
_MOST_NAMED = 5


def _files(names: Sequence[str]) -> list[str]:
    """Each file that the names, patterns and folders stand for, once, and with the key of its table."""
    keyed = ((path, split_key(name)[1]) for name in names for path in locate([name]))
    return list(dict.fromkeys(f"{path}:{key}" if key else path for path, key in keyed))


def _parameter(file: SimulatedFile, name: str) -> np.ndarray:
    """Each event's value of a parameter: from its column, or else from the file's name. A mass or a feature is none."""
    searched = map(normalized, (*file.events.mass_names, *file.events.feature_names))
    if normalized(name) in searched or not file.has([name]):
        number = r"(?:=(-?)|[_-]?)(\d+(?:[.p]\d+)?(?:e-?\d+)?)"
        if not (found := re.search(f"(?<![a-z]){re.escape(name)}{number}", Path(file.name).name, re.IGNORECASE)):
            raise SigmaError(
                f"{file.name} does not state the parameter {name!r}. Give it a column of its own, or put the value "
                f"into the file's name, as in signal_{name}500.h5."
            )
        return np.full(len(file.events), float((found[1] or "") + found[2].lower().replace("p", ".")))
    values, *further = file.values([name], "--parameters")
    if further or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise SigmaError(f"The parameter {name!r} is not one finite number for each event of {file.name}. Correct it.")
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{each:.{_DIGITS}g}") for each in distinct.astype(float)])[places]


def _check_grid(parameters: Sequence[str], points: np.ndarray) -> None:
    spans = np.ptp(points, axis=0)
    for name in np.compress(spans == 0, parameters):
        raise SigmaError(f"All signals have the same {name}. Leave it out of --parameters, or add other signals.")
    if np.linalg.matrix_rank((points - points[0]) / spans, 10.0 ** (1 - _DIGITS)) < len(parameters):
        raise SigmaError(
            f"Among these signals, one of {listing(parameters)} follows from the others, so they form no grid. Give "
            "fewer --parameters, or add other signals."
        )


@dataclass(frozen=True)
class GuidingSignals:
    """One of the `grids` in the parameters, or without those one for each file.

    The `options` name each file. The `warnings` name whatever was left out.
    """

    options: GuidingOptions
    grids: list[SignalGrid]
    warnings: list[str]

    @classmethod
    def read(cls, run: Run, options: GuidingOptions) -> Self:
        """Events that are in the data are left out, so that a classifier never knows those that it is tested on."""
        settings, files = THRESHOLDS.guided, _files(options.signals)
        parameters, weight = tuple(options.parameters), options.signal_weight
        if len(parameters) > settings.most_parameters:
            raise SigmaError(f"A grid has at most {settings.most_parameters} --parameters. Fix the others.")
        keys, counts = np.unique(identities(run.dataset.events), return_counts=True)
        parts, warnings, in_data = defaultdict[Any, list[Events]](list), list[str](), 0
        with progress("Simulated signals", len(files)) as advance:
            for name in files:
                with silence():
                    file = SimulatedFile.read(run, name, "--signals")
                own = file.positive(file.events, file.weights(formula := file.formula(weight), "--signal_weight"))
                warnings += file.unread(formula) if weight is None else []
                is_known = np.isin(identities(file.events), keys[counts == 1])  # rounded values repeat by chance
                in_data += int(is_known.sum())
                events = replace(file.events, weight=own, positive_weight=None, collision=None, identifiers={})
                values = np.transpose([_parameter(file, each) for each in parameters] or [np.zeros(len(events))])
                points, groups = np.unique(values, axis=0, return_inverse=True)
                if len(points) > max(1, len(events) / 2):
                    raise SigmaError(
                        f"In {name}, {listing(parameters)} take {len(points):,} different values. --parameters names "
                        "what each signal was generated with, which all of its events share."
                    )
                for number, point in enumerate(points.tolist()):
                    kept = (groups.ravel() == number) & ~is_known & (own > 0)
                    parts[tuple(point) if parameters else name].append(events[kept])
                advance(1)
        if in_data:
            warnings.append(f"{in_data:,} events of the signal files are in the data too, and guide nothing.")
        signals, few = [], []
        for key in sorted(parts):
            name = ", ".join(f"{n} = {v:g}" for n, v in zip(parameters, key, strict=True)) if parameters else key
            events = concatenate(parts[key])
            events = events[np.sort(np.random.default_rng(0).permutation(len(events))[: settings.most_events])]
            own = np.asarray(events.weight)
            if not len(own) or effective_count(own, own) < settings.least_events:
                few.append(name)
            else:
                signals.append(SimulatedSignal(name, key if parameters else (), events, own / own.sum()))
        text = f"Fewer than {settings.least_events} events, after the run's cut and any weights, are in "
        text += (
            f"{len(few)} simulated signal(s): {'; '.join(few[:_MOST_NAMED])}{'; and more' * (len(few) > _MOST_NAMED)}."
        )
        if not signals:
            raise SigmaError(" ".join([*warnings, text, "Simulate more, apart from the data."]))
        warnings += [f"{text} They are left out."] * bool(few)
        if parameters:
            _check_grid(parameters, np.array([each.values for each in signals]))
        grids = [SignalGrid(parameters, signals)] if parameters else [SignalGrid((), [each]) for each in signals]
        return cls(replace(options, signals=files), grids, list(dict.fromkeys(warnings)))
