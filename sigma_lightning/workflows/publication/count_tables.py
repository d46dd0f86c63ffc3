"""The counts and the fits of a scan, as CSV files and as a HEPData table."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.files import write_csv
from sigma_lightning.inference.grids import Edges, middles
from sigma_lightning.inference.limits.fitted_counts import FittedCounts
from sigma_lightning.workflows.publication.hepdata import HepTable, mass_header, write_submission


def _ends(edges: Edges) -> np.ndarray:
    """The ends of each bin, (masses, 2, bins)."""
    edges = [np.array([float(f"{end:.12g}") for end in own]) for own in edges]
    places = middles([np.arange(len(own)) for own in edges]).astype(int).T
    return np.array([[own[at], own[at + 1]] for own, at in zip(edges, places, strict=True)])


def _columns(counts: FittedCounts) -> dict[str, list[Any]]:
    ends = _ends(counts.edges)
    suffixes = [""] if len(ends) == 1 else [f"_{number}" for number in range(1, len(ends) + 1)]
    bins = {
        name + suffix: own[k]
        for suffix, own in zip(suffixes, ends, strict=True)
        for k, name in enumerate(("low", "high"))
    }
    events = {
        "data": counts.data,
        "data_error": np.sqrt(counts.data_variance),
        "background": counts.background,
        "background_error": np.sqrt(counts.background_variance),
        "signal": counts.signal,
    }
    numbers = {name: [float(f"{value:.12g}") for value in values] for name, values in (bins | events).items()}
    return numbers | {"fitted": counts.fitted.astype(int).tolist()}


def write_spectrum_csv(path: Path, counts: FittedCounts) -> None:
    write_csv(path, list(columns := _columns(counts)), zip(*columns.values(), strict=True))


def write_window_csv(path: Path, cuts: Mapping[float, FittedCounts]) -> None:
    """Each cut's rows begin with the share of the background that it keeps."""
    tables = {kept: _columns(counts) for kept, counts in cuts.items()}
    rows = ((kept, *row) for kept, columns in tables.items() for row in zip(*columns.values(), strict=True))
    write_csv(path, ["efficiency", *tables[1.0]], rows)


def _cells(values: np.ndarray, variances: np.ndarray, label: str, shown: np.ndarray) -> Iterator[dict[str, Any]]:
    """HEPData refuses an error of zero, and takes a dash for no value."""
    for value, error, is_shown in zip(values, np.sqrt(variances), shown, strict=True):
        errors = {"errors": [{"symerror": float(f"{error:.4g}"), "label": label}]} if error else {}
        yield {"value": float(f"{value:.9g}"), **errors} if is_shown else {"value": "-"}


def write_spectrum_hepdata(
    folder: Path, counts: FittedCounts, names: Sequence[str], weighted: bool, blind: bool
) -> None:
    independent = [
        {"header": mass_header(name), "values": [{"low": low, "high": high} for low, high in ends.T.tolist()]}
        for name, ends in zip(names, _ends(counts.edges), strict=True)
    ]
    quantity, data = "Sum of weights per bin" if weighted else "Events per bin", "Pseudo-data" if blind else "Data"
    samples = {
        data: _cells(counts.data, counts.data_variance, "stat", np.ones(len(counts.data), bool)),
        "Fitted background": _cells(counts.background, counts.background_variance, "fit", counts.fitted),
        "Fitted signal": _cells(counts.signal, 0 * counts.signal, "", counts.fitted),
    }
    dependent = [
        {"header": {"name": quantity}, "qualifiers": [{"name": "Sample", "value": name}], "values": list(cells)}
        for name, cells in samples.items()
    ]
    description = (
        f"{data}{' of a blind scan' * blind} before any cut on the anomaly score, with the fitted background and the "
        "sum of the fitted peaks. The background holds any known peaks, and its errors are correlated between the bins."
    )
    table = HepTable(
        "spectrum", "Mass spectrum", description, independent, dependent, ("Mass spectrum", "Resonance search")
    )
    write_submission(folder, [table])
