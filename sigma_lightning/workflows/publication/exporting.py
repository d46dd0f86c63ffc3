"""The `export` command: a scan's likelihoods for pyhf, and its histograms for ROOT."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sigma_lightning.errors import check_choice, require
from sigma_lightning.files import atomic, write_json
from sigma_lightning.inference.channels import joint_model, piece_for
from sigma_lightning.inference.cls import Calculator
from sigma_lightning.inference.discovery import Discovery
from sigma_lightning.inference.expectation import between
from sigma_lightning.inference.signals import Signal
from sigma_lightning.progress import progress, say, silence
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_files import read_scan
from sigma_lightning.workflows.searches.window_counts import COUNTS, Counted, Counts, read_counts

FORMAT_VERSION = 1
_ROUNDING = 1e-6  # of a bin's width
Format = Literal["pyhf", "root"]


def _name(counted: Counted) -> str:
    """Also a valid name in ROOT's interpreter."""
    return "window_{:.12g}_to_{:.12g}".format(*counted.window).replace(".", "p").replace("-", "m").replace("+", "")


def _calculator(found: Discovery, counted: Counted) -> Calculator:
    """For the window's best peak, and that of the scan's signals in the score which fits best.

    A peak of the spectrum's model has the shape that it was fitted with, and one of the score has its own.
    """
    shape, categories = counted.shape, counted.categories if counted.scored else None
    same = found.same_as(probe := found.probe([shape.mass], [shape.width]))
    is_fitted = same is not None and np.isclose(same.measured(found.spectrum)[1][0], shape.width, rtol=0.05)
    peak = same if same and is_fitted else probe
    cells = peak.evaluate(found.spectrum, np.r_[1, peak.values[1:]])[0]

    def signal_in(scale: float, edges: np.ndarray) -> Signal:
        if categories and not is_fitted:
            return Signal.of_peak(shape.shares(edges), scale)
        return Signal.of_peak(between(found.spectrum.dimensions[0], cells, edges), scale)

    piece, scales = piece_for(found, counted.region, counted.shape), categories.scales if categories else [0]
    models = (joint_model(piece, counted.setting, categories, partial(signal_in, scale)) for scale in scales)
    return max(map(Calculator, models), key=lambda calculator: calculator.z)


def _left_out(found: Discovery, bounds: np.ndarray) -> np.ndarray:
    """Which of these bins reach into a range that the model does not describe."""
    edges, unused = found.spectrum.dimensions[0].edges, np.flatnonzero(~found.spectrum.used)
    lows, highs = (np.r_[edges[unused + i], [(gap.low, gap.high)[i][0] for gap in found.failed]] for i in (0, 1))
    overlaps = np.minimum(bounds[1:, None], highs) - np.maximum(bounds[:-1, None], lows)
    return (overlaps > _ROUNDING * np.diff(bounds)[:, None]).any(1)


def _histograms(found: Discovery, counted: Counted) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each one's name, contents and variances. The background has all peaks but the window's own.

    In a bin that the fit has left out the background is free, so the data are its estimate.
    """
    unit, same = counted.unit, found.same_as(found.probe([counted.shape.mass], [counted.shape.width]))
    sums, variances = unit * counted.counts, unit**2 * counted.grain * counted.counts
    yield "data", sums, variances
    means = between(
        found.spectrum.dimensions[0], found.fit.model.without([same] if same else []).events(), counted.bounds
    )
    free = _left_out(found, counted.bounds)
    yield "background", np.where(free, sums, means), np.where(free, variances, 0)
    if categories := counted.categories:
        for c, cuts in enumerate(pairwise([1, *categories.efficiencies, 0])):
            name, data = "score_{:g}_to_{:g}".format(*cuts).replace(".", "p"), categories.data[c]
            yield f"data_{name}", unit * data, unit**2 * categories.grain(slice(c, c + 1)) * data
            yield f"flow_{name}", categories.template[c], categories.template[c]


def _fitted(parts: Sequence[Counts], fit: FitOptions) -> Iterator[tuple[Discovery, Counted]]:
    for part in parts:
        if part.windows:
            with silence():
                found = fit.discover(part.spectrum)
            yield from ((found, counted) for counted in part.windows)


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
    found, parts = read_scan(scan, "export"), read_counts(scan)
    windows, fit = found["windows"], FitOptions.of_scan(found)
    mass, records, histograms = found["mass_name"] + (found["unit"] and f" [{found['unit']}]"), [], {}
    with claimed(out, "export", found["blind"]), progress("Likelihoods", len(windows)) as advance:
        if (out / "export.json").exists():
            say(f"The files of the earlier export in {out} are replaced.")
        remove_result(out, "export")
        for (spectrum, counted), scanned in zip(_fitted(parts, fit), windows, strict=True):
            if spectrum.fails_in(counted.region.window) or not spectrum.best_in(counted.region.window):
                say(f"The window {counted.region.window} is left out, since no model describes all of its spectrum.")
                continue
            name, fitted = _name(counted), _calculator(spectrum, counted)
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
            for kind, sums, variances in _histograms(spectrum, counted) if uproot else ():
                title = "pseudo-data of a blind scan" if found["blind"] else kind
                histograms[f"{name}/{kind}"] = title, mass, counted.edges, sums, variances
            advance(1)
        if failed := sum(bool(record["failed_check"]) for record in records):
            say(
                f"{failed} window(s) have failed a check, and their likelihoods may show a false peak. See export.json."
            )
        if uproot:
            with (
                atomic(out / "histograms.root") as temporary,
                temporary.open("w+b") as raw,
                uproot.recreate(raw) as file,
            ):
                file.update({name: _th1(uproot.writing.identify, *each) for name, each in histograms.items()})
        made = {**provenance(None, {"formats": list(formats)}, [scan / COUNTS]), "scan": found["provenance"]}
        summary = {"format_version": FORMAT_VERSION, "blind": found["blind"], "windows": records, "provenance": made}
        write_json(out / "export.json", summary)
    return out
