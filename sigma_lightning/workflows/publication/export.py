"""The `export` command: a scan's likelihoods for pyhf, and its histograms for ROOT."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import check_choice, require
from sigma_lightning.files import atomic, write_json
from sigma_lightning.inference.grids import Edges, rebinned
from sigma_lightning.inference.limits.channels import joint_model, linearised_about
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.signals import BinnedSignal
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.progress import progress, say, silence
from sigma_lightning.report.appearance import Appearance, Labels, root_label
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.root_histograms import root_histogram, window_histograms
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.searches.counts_file import COUNTS, StoredCounts, StoredWindow, read_counts
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.result_keys import paired
from sigma_lightning.workflows.searches.scan_file import read_scan

FORMAT_VERSION = 1
Format = Literal["pyhf", "root"]


def _name(window: Window) -> str:
    """A window's name in the exported files. It is also valid in ROOT's interpreter."""
    ranges = "_by_".join(f"{low:.12g}_to_{high:.12g}" for low, high in zip(window.low, window.high, strict=True))
    return f"window_{ranges}".replace(".", "p").replace("-", "m").replace("+", "")


def _calculator(search: SpectrumSearch, counted: StoredWindow) -> ClsCalculator:
    """The likelihood of the window's best peak, in the spectrum and in the categories that the scan has tested.

    A peak of the spectrum's model has the shape that it was fitted with, and one of the score has its own.
    """
    shape, layout = counted.shape, counted.layout if counted.shares else None
    same = search.same_as(probe := search.probe(shape.mass, shape.width))
    is_fitted = same is not None and np.allclose(same.measured(search.spectrum)[1], shape.width, rtol=0.05)
    peak = same if same and is_fitted else probe
    cells = peak.evaluate(search.spectrum, np.r_[1, peak.values[1:]])[0]

    def signal_in(parts: np.ndarray, edges: Edges) -> BinnedSignal:
        shares = shape.shares(edges) if layout and not is_fitted else rebinned(search.spectrum.cells, cells, edges)
        return BinnedSignal.of_peak(shares, layout.categories.efficiencies if layout else (), parts)

    linearised = linearised_about(search, counted.region, shape)
    models = (
        joint_model(linearised, layout, shape, partial(signal_in, parts)) for parts in counted.shares or [np.ones(1)]
    )
    return max(map(ClsCalculator, models), key=lambda calculator: calculator.z)


def _fitted(parts: Sequence[StoredCounts], fit: FitOptions) -> Iterator[tuple[SpectrumSearch, StoredWindow]]:
    for part in parts:
        if part.windows:
            with silence():
                found = fit.search(part.spectrum)
            yield from ((found, counted) for counted in part.windows)


def export(
    scan: str | Path, out: str | Path, *, formats: Sequence[Format] = ("pyhf", "root"), labels: Labels | None = None
) -> Path:
    """Write each window of a scan as a pyhf workspace and as ROOT histograms, and list them in `export.json`.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> [path.name for path in sl.export("results/scan", "results/export").glob("workspaces/*")]
        ['window_3p3_to_3p7.json']

    Args:
        scan: The folder that `scan` wrote. A blind scan gives its pseudo-data.
        out: The folder for the files.
        formats: What to write. `root` needs the package uproot.
        labels: A label and a unit for the mass, as in `'M=$m$ [GeV]'`. By default, the scan's.

    Returns:
        That folder.
    """
    scan, out = Path(scan), Path(out)
    for choice in formats:
        check_choice("format", choice, Format)
    uproot = require("uproot", "root", "Writing ROOT files") if "root" in formats else None
    found, parts = read_scan(scan, "export"), read_counts(scan)
    windows, fit = found["windows"], FitOptions.of_scan(found)
    appearance = Appearance.of_scan(None, labels, found)
    with appearance.applied():
        axis_titles = [root_label(name) for name in np.ravel(found["mass_name"]).tolist()]
    records, histograms = [], {}
    with claimed(out, "export", found["blind"]), progress("Likelihoods", len(windows)) as advance:
        if (out / "export.json").exists():
            say(f"The files of the earlier export in {out} are replaced.")
        remove_result(out, "export")
        for (search, counted), scanned in zip(_fitted(parts, fit), windows, strict=True):
            if search.fails_in(counted.region.window) or not search.best_in(counted.region.window):
                say(f"The window {counted.region.window} is left out, since no model describes all of its spectrum.")
                continue
            name, fitted = _name(counted.region.window), _calculator(search, counted)
            events = float(f"{fitted.observed():.6g}")
            peak = {
                "mass": paired(counted.shape.mass),
                "width": paired(counted.shape.width),
                "uncorrected_z": fitted.z,
                "limit": events,
            }
            bins = {channel.name: list(map(paired, channel.centres.tolist())) for channel in fitted.model.channels}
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
            for kind, sums, variances in window_histograms(search, counted) if uproot else ():
                title = "pseudo-data of a blind scan" if found["blind"] else kind
                histograms[f"{name}/{kind}"] = title, axis_titles, counted.region.edges, sums, variances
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
                file.update({name: root_histogram(uproot.writing.identify, *each) for name, each in histograms.items()})
        made = {**provenance(None, {"formats": list(formats)}, [scan / COUNTS]), "scan": found["provenance"]}
        summary = {"format_version": FORMAT_VERSION, "blind": found["blind"], "windows": records, "provenance": made}
        write_json(out / "export.json", summary | appearance.record())
    return out
