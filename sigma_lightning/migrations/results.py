"""A scan's files from earlier releases, in the form of today: `scan.json`, `counts.json` and the classifiers."""

from typing import Any

import numpy as np

Record = dict[str, Any]

SCAN_VERSION, COUNTS_VERSION, CLASSIFIER_VERSION = 3, 2, 2
_GAUSSIAN_ON_A_SPLINE: Record = {
    "resolution": None,
    "shape": {"class_path": "sigma_lightning.Gaussian", "init_args": {}},
    "background": None,
    "known": [],
}


def can_be_built_on(stored: Record) -> bool:
    """Whether a scan has stored its counts and classifiers.

    Version 1 did so only for a bump hunt with a `provenance`. Version 2 was a scan in two masses, and never did.
    """
    return stored["format_version"] != 2 and stored.get("significance") == "fit" and "provenance" in stored


def has_todays_z(stored: Record) -> bool:
    """Whether toys can calibrate a scan. Before version 3, its Z was another statistic."""
    return stored["format_version"] >= 3


def scan(stored: Record) -> Record:
    """Before version 3, a scan had no options for the spectrum's fit."""
    return {"fit": _GAUSSIAN_ON_A_SPLINE, **stored}


def _signal_shares(efficiencies: list[float]) -> list[np.ndarray]:
    """The signals that a scan of version 1 tried, as shares in the categories. It did not store which was best."""
    kept, scales = np.array([1.0, *efficiencies, 0.0]), 0.3 * efficiencies[-1] * 10.0 ** np.arange(5)
    return [-np.diff(kept / (kept + scale) * (1 + scale)) for scale in scales if scale < 0.5]


def _peak(stored: Record) -> Record:
    return {**stored, "mass": [stored["mass"]], "width": [stored["width"]]}


def _window_as_a_scan(stored: Record) -> Record:
    """One window of version 1, whose bins become a spectrum of their own."""
    edges, counts, scale, fitted = (np.array(stored[key]) for key in ("edges", "spectrum", "grain", "fitted"))
    categories, unit = stored["categories"], stored["unit"]
    # Its spectrum spread any rounding over the bins, and its categories did not. The bounds make up for that.
    events, bounds = (categories or {}).get("events", counts), edges
    if not np.allclose(events, counts):
        bounds = np.interp(np.r_[0, np.cumsum(events)], np.r_[0, counts.cumsum()], edges)
    region = {"window": stored["window"], "edges": [edges], "bounds": [bounds], "usable": np.ones_like(fitted)}
    region |= {"weight_scale": scale, "unit": unit}
    window = {"region": region, "counts": counts, "shape": _peak(stored["shape"]), "layout": None, "shares": []}
    if categories:
        categories = {"weight_scales": categories.pop("grains", np.ones_like(categories["data"])), **categories}
        masked = [_peak(peak) for peak in stored["known"]]
        window["layout"] = {"region": region, "categories": categories, "fitted_bins": fitted, "masked": masked}
        window["shares"] = _signal_shares(categories["efficiencies"]) if stored["scored"] else []
    shift = 0.0 if edges[0] > 0 else float(10 * np.ptp(edges) - edges[0])
    bins = {"shift": shift, "cells": edges, "starts": np.arange(len(counts)), "filled": len(counts)}
    spectrum = {"dimensions": [bins], "counts": unit * counts.astype(float), "weight_scale": unit * scale}
    return {"spectrum": {**spectrum, "used": fitted}, "windows": [window]}


def counts(stored: Record) -> list[Record]:
    """Each spectrum with its windows. Version 1 has no whole spectrum, so it gives one for each window."""
    return [_window_as_a_scan(each) for each in stored["windows"]] if stored["format_version"] == 1 else [stored]


def classifier(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Version 1 has four folds. They are a sequence that tests every slice, and has no cuts that join its scales."""
    if arrays["format_version"] != 1:
        return arrays
    folds = sum(name.startswith("fold") and name.endswith(".log_odds") for name in arrays)
    sequence = {"turns": np.arange(folds), "first": np.array(0), "knots": np.empty((folds, 0))}
    return {"moved": np.zeros((2, 0), np.uint64), **sequence, **arrays}
