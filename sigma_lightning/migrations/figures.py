"""Results of earlier releases have no numbers of their figures. These are the ones that their records give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy  # it imports `special` on first use

Record = dict[str, Any]

_BANDS = (("expected ± 2σ", 0, 4, "#ffd940"), ("expected ± 1σ", 1, 3, "#3fb950"))


def has_figure_files(stored: Mapping[str, Any]) -> bool:
    return "appearance" in stored


def _figure(x_label: str, y_label: str, y_scale: str, series: dict[str, Record], title: str = "") -> Record:
    frame = {"title": title, "x_label": x_label, "y_label": y_label, "x_scale": "linear", "y_scale": y_scale}
    return {"panels": [frame | {"series": series, "legend": [*series] * (len(series) > 1)}]}


def of_scan(stored: Mapping[str, Any]) -> dict[str, Record]:
    """Each window's Z, at its middle."""
    if not (windows := stored["windows"]):
        return {}
    unit, title = stored.get("unit") and f" [{stored['unit']}]", "Pseudo-data" * bool(stored.get("blind"))
    labels = [name.replace("$", r"\$") + (unit or "") for name in np.ravel(stored["mass_name"]).tolist()]
    middles = np.mean([[each["low"], each["high"]] for each in windows], 1)
    z = np.array([each["local_z"] for each in windows], float)
    if len(labels) == 1:
        line = {
            "kind": "line",
            "x": middles,
            "y": scipy.special.ndtr(-z).clip(np.finfo(float).tiny),
            "look": {"color": "black", "marker": "."},
        }
        return {"p-values": _figure(labels[0], "Local p-value", "log", {"windows": line}, title)}
    look = {"cmap": "RdBu_r", "vmin": -5, "vmax": 5, "s": 120}
    points = {"kind": "scatter", "x": middles[:, 0], "y": middles[:, 1], "z": z, "z_label": "Local Z", "look": look}
    return {"z-map": _figure(labels[0], labels[1], "linear", {"windows": points}, title)}


def of_limit(stored: Mapping[str, Any]) -> dict[str, Record]:
    """Each signal's limits in events, at its first mass."""
    if not (signals := stored.get("signals")):
        return {}
    mass, bands = [np.ravel(each["mass"])[0] for each in signals], np.array([each["expected"] for each in signals]).T
    series = {
        name: {
            "kind": "stems",
            "x": mass,
            "base": bands[low],
            "y": bands[high],
            "look": {"color": colour, "linewidth": 10},
        }
        for name, low, high, colour in _BANDS
    }
    limits = {"expected": (bands[2], "_"), "observed": ([each["observed"] for each in signals], "o")}
    for name, (values, marker) in [*limits.items()][: 1 if stored["blind"] else 2]:
        look = {"color": "black", "linestyle": "None", "marker": marker}
        series[name] = {"kind": "points", "x": mass, "y": values, "look": look}
    return {"limits": _figure("Mass", "95% limit on the signal events", "linear", series)}
