"""The `export` command: a scan's likelihoods for pyhf and Combine, and its counts and fits for plots."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from sigma_lightning.errors import SigmaError, check_choice
from sigma_lightning.files import write_json
from sigma_lightning.inference.limits.fitted_counts import FittedCounts
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.migrations import results as migrations
from sigma_lightning.progress import progress, say, silence
from sigma_lightning.report.appearance import Appearance, Labels, root_label
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.count_tables import (
    write_spectrum_csv,
    write_spectrum_hepdata,
    write_window_csv,
)
from sigma_lightning.workflows.publication.datacards import write_datacard
from sigma_lightning.workflows.publication.exported_window import Z_STEPS, ExportedWindow
from sigma_lightning.workflows.publication.root_files import require_uproot
from sigma_lightning.workflows.publication.root_histograms import write_histograms
from sigma_lightning.workflows.publication.workspaces import workspace
from sigma_lightning.workflows.searches.counts_file import COUNTS, StoredCounts, read_counts
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.scan_file import read_scan

FORMAT_VERSION = 1
Format = Literal["pyhf", "combine", "root", "csv", "hepdata"]


def _windows(
    parts: Sequence[StoredCounts], searches: Sequence[SpectrumSearch], scanned: Sequence[Mapping[str, Any]]
) -> Iterator[ExportedWindow]:
    stored = [(search, each) for part, search in zip(parts, searches, strict=True) for each in part.windows]
    if len(stored) != len(scanned):
        raise SigmaError(f"The scan's {COUNTS} has other windows than its scan.json. Run `scan` again to restore both.")
    for (search, each), keys in zip(stored, scanned, strict=True):
        if search.fails_in(window := each.region.window) or not (excess := search.best_in(window)):
            say(f"The window {window} is left out, since no model describes all of its spectrum.")
        else:
            yield ExportedWindow(search, each, keys, excess)


def _write_window(out: Path, window: ExportedWindow, formats: Sequence[Format]) -> None:
    if "pyhf" in formats:
        write_json(out / "workspaces" / f"{window.name}.json", workspace(window.likelihood.model, window.events), None)
    if "combine" in formats:
        write_datacard(out / "datacards" / f"{window.name}.txt", window.likelihood.model, window.events)
    if "csv" in formats:
        write_window_csv(out / "tables" / f"{window.name}.csv", window.counts)


@one_blas_thread()
def export(
    scan: str | Path, out: str | Path, *, formats: Sequence[Format] = get_args(Format), labels: Labels | None = None
) -> Path:
    """Write a scan's likelihoods for pyhf and Combine, and its counts and fits for ROOT, as CSV and for HEPData.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> [path.name for path in sl.export("results/scan", "results/export").glob("workspaces/*")]
        ['window_3p3_to_3p7.json']

    Args:
        scan: The folder that `scan` wrote. A blind scan gives its pseudo-data.
        out: The folder for the files. Its `export.json` lists the windows.
        formats: What to write. `root` and `combine` need the package uproot.
        labels: A label and a unit for the mass, as in `'M=$m$ [GeV]'`. By default, the scan's.

    Returns:
        That folder.
    """
    scan, out, formats = Path(scan), Path(out), list(formats)
    for choice in formats:
        check_choice("format", choice, Format)
    if {"root", "combine"} & {*formats}:
        require_uproot()
    found, parts = read_scan(scan, "export"), read_counts(scan)
    fit, appearance, blind = FitOptions.of_scan(found), Appearance.of_scan(None, labels, found), found["blind"]
    names, span = np.ravel(found["mass_name"]).tolist(), found["provenance"]["arguments"].get("range")
    with claimed(out, "export", blind), appearance.applied():
        with silence():
            searches = [fit.search(part.spectrum, span) for part in parts]
        scanned, records = list(_windows(parts, searches, found["windows"])), []
        is_whole = migrations.has_todays_z(found)
        left = (
            [peak for peak in searches[0].peaks if not any(each.has_tested(peak) for each in scanned)]
            if is_whole
            else []
        )
        windows = [*scanned, *(ExportedWindow.about(searches[0], peak) for peak in left)]
        if (out / "export.json").exists():
            say(f"The files of the earlier export in {out} are replaced.")
        remove_result(out, "export")
        with progress("Likelihoods", len(windows)) as advance:
            for window in windows:
                records.append(window.record())
                _write_window(out, window, formats)
                advance(1)
        if failed := sum(bool(record["failed_check"]) for record in records):
            say(f"{failed} window(s) have failed a check of the score, and are exported without it. See export.json.")
        spectrum = FittedCounts.of_spectrum(searches[0]) if is_whole else None
        if spectrum is None and {"root", "csv", "hepdata"} & {*formats}:
            say("This scan is of an earlier release, and has stored only its windows and not the whole spectrum.")
        if "root" in formats:
            write_histograms(out / "histograms.root", spectrum, windows, [root_label(name) for name in names], blind)
        if spectrum and "csv" in formats:
            write_spectrum_csv(out / "tables" / "spectrum.csv", spectrum)
        if spectrum and "hepdata" in formats:
            write_spectrum_hepdata(out / "hepdata_spectrum", spectrum, names, found["weighted"], blind)
        made = {**provenance(None, {"formats": formats}, [scan / COUNTS]), "scan": found["provenance"]}
        summary = {
            "format_version": FORMAT_VERSION,
            "blind": blind,
            "z_steps": Z_STEPS,
            "windows": records[: len(scanned)],
            "further_peaks": records[len(scanned) :],
        }
        write_json(out / "export.json", {**summary, "provenance": made, **appearance.record()})
    return out
