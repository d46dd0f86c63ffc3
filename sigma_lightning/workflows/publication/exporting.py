"""The `export` command: a scan's likelihoods for pyhf, and its histograms for ROOT."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sigma_lightning.errors import require
from sigma_lightning.files import atomic, write_json
from sigma_lightning.inference.channels import joint_model
from sigma_lightning.inference.cls import Calculator
from sigma_lightning.inference.signals import Signal
from sigma_lightning.locks import locked
from sigma_lightning.progress import progress, say
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.searches.folders import check_folder
from sigma_lightning.workflows.searches.scan_files import read_scan
from sigma_lightning.workflows.searches.scanning import check_choice
from sigma_lightning.workflows.searches.window_counts import COUNTS, Counted, read_counts

FORMAT_VERSION = 1
Format = Literal["pyhf", "root"]


def _name(counted: Counted) -> str:
    """Also a valid name in ROOT's interpreter."""
    return "window_{:.12g}_to_{:.12g}".format(*counted.window).replace(".", "p").replace("-", "m").replace("+", "")


def _calculator(counted: Counted) -> Calculator:
    """For the window's best peak, and that of the scan's signals in the score which fits best."""
    setting, categories = counted.setting, counted.categories if counted.scored else None
    signals = [
        Signal.of_peak(counted.region, counted.shape, scale) for scale in (categories.scales if categories else [0])
    ]
    calculators = [Calculator(joint_model(setting, counted.spectrum, categories, signal)) for signal in signals]
    return max(calculators, key=lambda calculator: calculator.z)


def _histograms(counted: Counted, fitted: Calculator) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each one's name, contents and variances."""
    unit, spectrum = counted.unit, fitted.model.channels[0]
    yield "data", unit * counted.spectrum, unit**2 * counted.grain * counted.spectrum
    rows, means = np.isin(counted.region.centres, spectrum.centres), np.zeros(len(counted.spectrum))
    means[rows] = fitted.model.means(0.0, fitted.null.others)[0][: rows.sum()]
    yield "background", unit * counted.grain * means, 0 * means
    if categories := counted.categories:
        for c, cuts in enumerate(pairwise([1, *categories.efficiencies, 0])):
            name, data = "score_{:g}_to_{:g}".format(*cuts).replace(".", "p"), categories.data[c]
            yield f"data_{name}", unit * data, unit**2 * categories.grain(slice(c, c + 1)) * data
            yield f"flow_{name}", categories.template[c], categories.template[c]


def _th1(writing: Any, title: str, mass: str, edges: np.ndarray, sums: np.ndarray, variances: np.ndarray) -> Any:
    centres, (contents, squares) = (edges[1:] + edges[:-1]) / 2, (np.pad(v.astype(float), 1) for v in (sums, variances))
    axis = writing.to_TAxis("xaxis", mass, len(sums), edges[0], edges[-1])
    moments = sums.sum(), variances.sum(), sums @ centres, sums @ centres**2
    return writing.to_TH1x(None, title, contents, float(sums.sum()), *map(float, moments), squares, axis)


def export(scan: str | Path, out: str | Path, *, formats: Sequence[Format] = ("pyhf", "root")) -> Path:
    """Write each window of a scan as a pyhf workspace and as ROOT histograms, and list them in `export.json`.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> [path.name for path in sl.export("results/scan", "results/export").glob("workspaces/*")]
        ['window_3p3_to_3p7.json']

    Args:
        scan: The folder that `scan` wrote. A blind scan gives its pseudo-data.
        out: The folder for the files.
        formats: What to write. `root` needs the package uproot.

    Returns:
        That folder.
    """
    scan, out = Path(scan), Path(out)
    for choice in formats:
        check_choice("format", choice, Format)
    uproot = require("uproot", "root", "Writing ROOT files") if "root" in formats else None
    found, windows = read_scan(scan, "export"), read_counts(scan)
    mass, records, histograms = found["mass_name"] + (found["unit"] and f" [{found['unit']}]"), [], {}
    with locked(out, "--out"), progress("Likelihoods", len(windows)) as advance:
        check_folder(out, "export", found["blind"])
        earlier = [*out.glob("histograms.root"), *out.glob("workspaces/window_*.json")]
        if earlier:
            say(f"The {len(earlier)} file(s) of the earlier export in {out} are replaced.")
        for stale in (out / "export.json", *earlier):
            stale.unlink(missing_ok=True)
        for counted, scanned in zip(windows, found["windows"], strict=True):
            name, fitted = _name(counted), _calculator(counted)
            events = float(f"{fitted.observed():.6g}")
            peak = {
                "mass": counted.shape.mass,
                "width": counted.shape.width,
                "uncorrected_z": fitted.z,
                "limit": events,
            }
            bins = {channel.name: channel.centres.tolist() for channel in fitted.model.channels}
            records.append(
                {
                    "name": name,
                    **{key: scanned[key] for key in ("low", "high", "local_z", "failed_check")},
                    **peak,
                    "bins": bins,
                }
            )
            if "pyhf" in formats:
                write_json(out / "workspaces" / f"{name}.json", workspace(fitted.model, events), indent=None)
            for kind, sums, variances in _histograms(counted, fitted) if uproot else ():
                title = "pseudo-data of a blind scan" if found["blind"] else kind
                histograms[f"{name}/{kind}"] = title, mass, counted.edges, sums, variances
            advance(1)
        if failed := sum(bool(record["failed_check"]) for record in records):
            say(
                f"{failed} window(s) have failed a check, and their likelihoods may show a false peak. See export.json."
            )
        if uproot:
            with atomic(out / "histograms.root") as partial, partial.open("w+b") as raw, uproot.recreate(raw) as file:
                file.update({name: _th1(uproot.writing.identify, *parts) for name, parts in histograms.items()})
        made = {**provenance(None, {"formats": list(formats)}, [scan / COUNTS]), "scan": found["provenance"]}
        summary = {"format_version": FORMAT_VERSION, "blind": found["blind"], "windows": records, "provenance": made}
        write_json(out / "export.json", summary)
    return out
