"""A likelihood as a pyhf workspace."""

from typing import Any

import numpy as np

from sigma_lightning.inference.limits.histfactory import Channel, HistFactoryModel

_MOST_STRENGTH = 10.0


def _modifier(name: str, kind: str, data: dict[str, Any] | None = None) -> dict[str, Any]:
    return {"name": name, "type": kind, "data": data}


def _ends(name: str, ends: np.ndarray) -> dict[str, Any]:
    return _modifier(name, "histosys", {"lo_data": ends[0].tolist(), "hi_data": ends[1].tolist()})


def _samples(channel: Channel, events: float) -> list[dict[str, Any]]:
    modifiers = [
        _modifier("mu", "normfactor"),
        *(_modifier(name, "normsys", {"lo": down, "hi": up}) for name, (down, up) in channel.sizes.items()),
        *(_ends(name, events * ends) for name, ends in channel.shapes.items()),
    ]
    background = channel.background + 0 * channel.signal
    variations = [_ends(name, background + np.outer([-1, 1], each.change)) for name, each in channel.variations.items()]
    return [
        {"name": "signal", "data": (events * channel.signal).tolist(), "modifiers": modifiers},
        {"name": "background", "data": background.tolist(), "modifiers": variations},
    ]


def workspace(model: HistFactoryModel, events: float) -> dict[str, Any]:
    """A model as a pyhf workspace in which `mu` = 1 is so many signal `events`, best about the limit."""
    parameters = [{"name": "mu", "bounds": [[0.0, _MOST_STRENGTH]], "inits": [1.0]}]
    parameters += [
        {"name": name, "auxdata": [each.centre], **({"bounds": [list(each.bounds)]} if each.bounds else {})}
        for name, each in model.variations.items()
        if each.centre or each.bounds
    ]
    return {
        "channels": [{"name": channel.name, "samples": _samples(channel, events)} for channel in model.channels],
        "observations": [{"name": channel.name, "data": channel.observed.tolist()} for channel in model.channels],
        "measurements": [
            {"name": f"mu is in units of {events:.6g} events", "config": {"poi": "mu", "parameters": parameters}}
        ],
        "version": "1.0.0",
    }
