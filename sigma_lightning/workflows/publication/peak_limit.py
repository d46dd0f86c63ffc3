"""`limit --scan`: the limits on a generic peak, against its mass."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.inference.limits.generic_peak import GenericPeaks, PeakLimit
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.peak_grid import (
    empty_beyond,
    generic_widths,
    is_testable,
    limit_masses,
    widest_sought,
)
from sigma_lightning.migrations import results as migrations
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.peak_limit import LimitCurve, answer, peak_text, warnings, write_curve_report
from sigma_lightning.report.spectrum import searched
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.efficiency import efficiencies, is_file
from sigma_lightning.workflows.publication.hepdata import curve_tables, write_submission
from sigma_lightning.workflows.publication.likelihood_files import write_likelihood
from sigma_lightning.workflows.publication.limit_options import as_list
from sigma_lightning.workflows.publication.spurious import SpuriousSignal
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.results.searches import LimitResult
from sigma_lightning.workflows.searches.counts_file import COUNTS, read_counts
from sigma_lightning.workflows.searches.result_keys import paired
from sigma_lightning.workflows.searches.scan_file import read_scan
from sigma_lightning.workflows.searches.stored_options import StoredOptions


def _place(mass: np.ndarray) -> str:
    return " ".join(f"{each:.4g}" for each in mass)


@dataclass(frozen=True)
class _TestedPeaks:
    """The masses and widths (n, k) to test, for a scan with these `options`, or with another `resolution`."""

    search: SpectrumSearch
    options: StoredOptions
    resolution: str | float | None

    def widths(self, mass: np.ndarray) -> np.ndarray:
        """A peak that is wider than the scan's could have been taken for background."""
        if (stated := self.options.fit.changed(resolution=self.resolution)).resolution is None:
            return generic_widths(self.search.spectrum, mass)
        width = np.column_stack([stated.sigma(*pair) for pair in zip(self.options.mass_names, mass.T, strict=True)])
        is_wider = (width > 1.01 * widest_sought(self.search.spectrum, mass)).any(1)
        for own in mass[is_wider & (mass[:, 0] < empty_beyond(self.search)) & (self.resolution is not None)]:
            raise SigmaError(
                f"--resolution {self.resolution} is wider at {_place(own)} than the peaks that the scan has sought, so "
                "its background may have absorbed such a peak. Give that --resolution to `scan`."
            )
        return width

    def _beyond(self) -> np.ndarray:
        """The masses from the last event to the end of the scan's range."""
        end, span, settings = empty_beyond(self.search), self.options.span, THRESHOLDS.peak_limits
        if span is None or span[1] <= end:
            return np.empty((0, len(self.options.mass_names)))
        mass = np.linspace(max(end, span[0]), span[1], 1000, endpoint=False)
        passed = cumulative_trapezoid(1 / settings.step / self.widths(mass[:, None])[:, 0], mass, initial=0)
        return np.interp(np.linspace(0, passed[-1], min(settings.most_beyond, int(passed[-1]) + 2))[1:], passed, mass)[
            :, None
        ]

    def grid(self) -> np.ndarray:
        if not len(mass := limit_masses(self.search)):
            raise SigmaError("The scan could search nothing, so it has no background for a limit. See its report.")
        finer = (self.widths(mass) / generic_widths(self.search.spectrum, mass)).min()
        return np.vstack([limit_masses(self.search, max(finer, THRESHOLDS.peak_limits.finest)), self._beyond()])

    def masses(self, given: list[float] | None) -> np.ndarray:
        grid, count = self.grid(), len(self.options.mass_names)
        if given is None:
            return grid
        if not given or len(given) % count:
            raise SigmaError(f"--mass takes {count} number(s) for each peak, one for each mass of the scan.")
        mass = np.unique(np.reshape(given, (-1, count)), axis=0)
        for own in mass[~is_testable(self.search, mass)]:
            raise SigmaError(
                f"--mass {_place(own)} is not where the scan has searched. Choose from {searched(self.search)}."
            )
        return mass


def _check_shift(errors: SignalErrors, mass: np.ndarray, width: np.ndarray) -> None:
    if (shift := (errors.position_error * np.abs(mass) / width).max()) > (
        most := THRESHOLDS.signal_limits.largest_shift
    ):
        raise SigmaError(
            f"--position_error moves a peak by {shift:.3g} widths, and the fit can follow {most}. Leave it out, and "
            "quote the largest limit within that error of each mass."
        )


def _write_likelihoods(out: Path, points: Sequence[PeakLimit]) -> list[str]:
    """Write each peak's workspace and datacard, in units of its limit. Returns the workspaces' names."""
    names = [f"peak_{number:0{len(str(len(points)))}}" for number in range(1, len(points) + 1)]
    return [
        write_likelihood(out, name, point.model, point.observed or point.expected[2])["workspace"]
        for name, point in zip(names, points, strict=True)
    ]


def _record(point: PeakLimit, in_fb: Limit | None, efficiency: float, workspace: str) -> dict[str, Any]:
    return {
        "mass": paired(point.mass),
        "width": paired(point.width),
        **{key: getattr(point, key) for key in ("observed", "expected", "method", "spurious_signal")},
        "efficiency": in_fb and float(efficiency),
        "cross_section": in_fb and to_record(in_fb),
        "workspace": workspace,
    }


def peak_limit(
    scan: str | Path,
    out: str | Path,
    *,
    mass: Sequence[float] | None,
    resolution: str | float | None,
    luminosity: float | None,
    efficiency: str | float | Path | None,
    yield_error: float,
    position_error: float,
    width_error: float,
    spurious: str | Path | None,
    blind: bool,
    seed: int,
    style: str | None,
    labels: Labels | None,
    workers: int | None,
    accelerator: str,
) -> dict[str, Any]:
    """See `limit`. It runs in this process and on the CPU, which keeps within any `workers` and `accelerator`."""
    scan, out, errors = Path(scan), Path(out), SignalErrors(yield_error, position_error, width_error)
    if (luminosity is None) != (efficiency is None):
        raise SigmaError(
            "A cross-section needs both --luminosity and --efficiency. Use 1 to leave the efficiency in it."
        )
    if (luminosity is not None and not 0 < luminosity < math.inf) or seed < 0:
        raise SigmaError("--luminosity must be positive, in 1/fb, and --seed must not be negative.")
    if not migrations.has_todays_z(found := read_scan(scan, "limit")):
        raise SigmaError(
            f"The scan in {scan} is of an earlier release, which had no fit of the whole spectrum. Run `scan` again."
        )
    options, appearance, blind = (
        StoredOptions.of(found),
        Appearance.of_scan(style, labels, found),
        blind or found["blind"],
    )
    names, inputs = options.mass_names, [scan / COUNTS, *[Path(str(efficiency))] * is_file(efficiency)]
    search = options.fit.search(read_counts(scan)[0].spectrum, options.span)
    peaks = _TestedPeaks(search, options, resolution)
    width = peaks.widths(tested := peaks.masses(mass := as_list(mass, float)))
    _check_shift(errors, tested, width)
    shares = np.full(len(tested), np.nan) if efficiency is None else efficiencies(efficiency, names, tested)
    biases = np.zeros(len(tested))
    if spurious is not None:
        inputs.append((measured := SpuriousSignal.read(spurious, names, found["provenance"])).path)
        for row in np.flatnonzero(tested[:, 0] < empty_beyond(search)):  # without events, none can be spurious
            biases[row] = measured.at(tested[row], width[row])

    with claimed(out, "limit", blind), appearance.applied():
        points = GenericPeaks(search, errors, blind).limits(tested, width, biases, seed)
        in_fb = [
            None if np.isnan(share) else point.limit.over(float((luminosity or 0) * share))
            for point, share in zip(points, shares, strict=True)
        ]
        is_stated = resolution is not None or options.fit.resolution is not None
        curve = LimitCurve(search, names, found["weighted"], points, in_fb, errors, is_stated)
        remove_result(out, "limit")
        records = [*map(_record, points, in_fb, shares, _write_likelihoods(out, points))]
        text = f"CLs upper limits at 95% confidence on {peak_text(curve)}, from the spectrum alone."
        masses, limits = [point.mass for point in points], [point.limit for point in points]
        tables = curve_tables(
            names, masses, limits, in_fb, " ".join([text, *warnings(curve)]), curve.weighted, luminosity
        )
        write_submission(out / "hepdata", tables)
        arguments = {"mass": mass, "resolution": resolution, "luminosity": luminosity, "efficiency": efficiency}
        arguments |= {**asdict(errors), "spurious": spurious, "blind": blind, "seed": seed}
        summary = {
            "format_version": LimitResult.FORMAT_VERSION,
            "answer": answer(curve),
            **{key: found[key] for key in ("mass_name", "unit", "weighted")},
            "blind": blind,
            "warnings": warnings(curve),
            "curve": records,
            "signals": [],
            "provenance": provenance(None, arguments, inputs) | {"scan": found["provenance"]},
            **appearance.record(),
        }
        write_json(out / "limit.json", summary)
        write_curve_report(out / "report.html", curve)
    return summary
