"""The options of `limit` that have a value for each signal, checked."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sigma_lightning.data.locations import as_name
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import split_list
from sigma_lightning.tables.paths import split_key

Variations = Sequence[str] | str | Mapping[str, Any]
_SIGNAL = "{signal}"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")  # which pyhf, Combine and ROOT all take
_TAKEN = re.compile(r"mu|r|lumi|signal_(yield|position|width)|spurious_signal|statistics_.*|.*_background_\d+")


def _for_each(values: Sequence[Any] | None, count: int, option: str, what: str) -> list[Any]:
    if values is None or len(values) == 1:
        return [values and values[0]] * count
    if len(values) != count:
        raise SigmaError(f"--{option} takes {what} for all signals, or for each of the {count}.")
    return list(values)


def signal_windows(edges: Sequence[float] | None, count: int, masses: int) -> list[Window | None]:
    if edges is not None and len(edges) % (2 * masses):
        raise SigmaError(
            f"--window takes LOW HIGH for each of the run's {masses} mass(es), and has {len(edges)} numbers."
        )
    windows = None if edges is None else [Window(*own) for own in np.reshape(edges, (-1, 2 * masses))]
    return _for_each(windows, count, "window", "one window")


def signal_exposures(luminosity: float | None, acceptance: Sequence[float] | None, count: int) -> list[float | None]:
    """Each signal's events for a cross-section of 1 fb."""
    if luminosity is None and acceptance is None:
        return [None] * count
    if luminosity is None or acceptance is None:
        raise SigmaError(
            "A cross-section needs both --luminosity and --acceptance. Use 1 to leave the acceptance in it."
        )
    shares = _for_each(acceptance, count, "acceptance", "one share")
    if not 0 < luminosity < math.inf or not all(0 < share <= 1 for share in shares):
        raise SigmaError("--luminosity must be positive, in 1/fb, and --acceptance must be above 0 and at most 1.")
    return [luminosity * share for share in shares]


def as_list(values: Any, kind: type) -> list[Any] | None:
    return None if values is None else [kind(value) for value in np.ravel(values)]


def signal_weights(given: Sequence[str] | str | None, count: int) -> list[str | None]:
    texts = None if given is None else [str(each) for each in ([given] if isinstance(given, str) else given)]
    if texts is not None and not all(map(_is_given, texts)):
        raise SigmaError("--signal_weight is empty. Name a column or a formula, or give `none`.")
    return _for_each(texts, count, "signal_weight", "one column or formula")


@dataclass(frozen=True)
class StatedVariation:
    """A nuisance parameter's `name`, and its formulas or files at +1σ and, unless it is one-sided, at -1σ."""

    name: str
    kind: Literal["weight", "file"]
    up: str
    down: str | None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _is_given(end: Any) -> bool:
    return bool(end.strip()) if isinstance(end, str) else end is not None


def _pairs(given: Variations | None, option: str) -> dict[str, list[Sequence[Any]]]:
    """For each name, its ends as often as they were stated."""
    found: dict[str, list[Sequence[Any]]] = {}
    if isinstance(given, Mapping):
        for name, value in given.items():
            value = value if _is_list(value) else [value]
            found[str(name)] = list(value) if value and all(map(_is_list, value)) else [value]
        return found
    for text in [given] if isinstance(given, str) else given or ():
        name, equals, ends = str(text).partition("=")
        if not equals:
            raise SigmaError(f"{option} takes NAME=UP,DOWN or NAME=UP with no space, and has {text!r}.")
        found.setdefault(name.strip(), []).append(split_list(ends))
    return found


def _stem(signal: str) -> str:
    """A signal's path without its key and its suffix."""
    return str(Path(split_key(signal)[0]).with_suffix(""))


def signal_variations(
    weights: Variations | None, files: Variations | None, signals: Sequence[str]
) -> list[list[StatedVariation]]:
    """Each signal's variations. A name that is stated once is for all signals, and else for each in turn."""
    found: list[list[StatedVariation]] = [[] for _ in signals]
    kinds: dict[Literal["weight", "file"], Variations | None] = {"weight": weights, "file": files}
    for kind, given in kinds.items():
        for name, pairs in _pairs(given, option := f"--varied_{kind}s").items():
            if not _NAME.fullmatch(name) or _TAKEN.fullmatch(name) or any(name == each.name for each in found[0]):
                raise SigmaError(
                    f"{option} cannot name a variation {name!r}. Begin with a letter, go on with letters, digits and "
                    "_, and use no name of another variation or of the likelihood's own parameters."
                )
            if not all(1 <= len(ends) <= 2 and all(map(_is_given, ends)) for ends in pairs):
                raise SigmaError(
                    f"{option} {name} takes UP,DOWN, or UP alone. State each {kind} of another source apart."
                )
            texts = [[str(end) if kind == "weight" else as_name(end) for end in ends] for ends in pairs]
            if kind == "file" and len(pairs) == 1 < len(signals) and not all(_SIGNAL in end for end in texts[0]):
                raise SigmaError(
                    f"{option} {name} names the same file for all {len(signals)} signals. State it once for each, in "
                    f"their order, or write {_SIGNAL} for a signal's path without its suffix."
                )
            for own, signal, ends in zip(
                found, signals, _for_each(texts, len(signals), option[2:], f"{name} once"), strict=True
            ):
                up, *down = (end.replace(_SIGNAL, _stem(signal)) if _SIGNAL in end else end for end in ends)
                own.append(StatedVariation(name, kind, up, next(iter(down), None)))
    return found
