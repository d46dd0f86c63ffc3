"""The jobs that fit the spectrum again: with other functions, in other bins, on toys and on a control sample."""

import zlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.inference.crosschecks.injection import Injected, inject, injected_rows
from sigma_lightning.inference.crosschecks.refits import Refit, other_functions, with_bins, with_function
from sigma_lightning.inference.crosschecks.spurious import CheckedPeaks, Spurious, from_sample, from_toys
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.crosschecks.control_sample import ControlSample
from sigma_lightning.workflows.crosschecks.finished_scan import FinishedScan
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.records import from_record, to_record


@dataclass(frozen=True)
class Refitted:
    """The `z` of each of the search's fitted peaks in a refit, or the `fault` for which that does not count."""

    fault: str | None
    z: list[float | None]

    @classmethod
    def of(cls, refit: Refit) -> Self:
        return cls(refit.fault, [None if refit.fault else refit.z_of(peak) for peak in refit.search.fitted_peaks])


def _function_job(folder: Path, grid: CheckedPeaks, name: str, toys: int, seed: int, blind: bool) -> dict[str, Any]:
    refit, rng = with_function(grid.search, name), np.random.default_rng([seed, zlib.crc32(name.encode())])
    found = Spurious("not made", refit.fault) if refit.fault else from_toys(grid, refit, toys, rng)
    if blind:
        return {"spurious": to_record(found.blinded())}
    return {"spurious": to_record(found), "refit": to_record(Refitted.of(refit))}


def _bins_job(folder: Path, search: SpectrumSearch, spectrum: Spectrum) -> dict[str, Any]:
    return {"refit": to_record(Refitted.of(with_bins(search, spectrum)))}


def _injection_job(folder: Path, grid: CheckedPeaks, row: int, size: float, toys: int, seed: int) -> dict[str, Any]:
    return {"injected": to_record(inject(grid, row, size, toys, np.random.default_rng([seed, row, round(100 * size)])))}


def _control_job(folder: Path, grid: CheckedPeaks, control: ControlSample) -> dict[str, Any]:
    return {
        "spurious": to_record(from_sample(grid, control.spectrum, replace(grid.search.request, known=control.known)))
    }


def _read(job: Job, key: str, kind: type) -> Any:
    return job.result(lambda stored: stored[key] and from_record(kind, stored[key]))


spurious_of = partial(_read, key="spurious", kind=Spurious)
refitted_of = partial(_read, key="refit", kind=Refitted)
injected_of = partial(_read, key="injected", kind=Injected)


@dataclass(frozen=True)
class SpectrumJobs:
    """The jobs of the other `functions` and `binnings` by their names, of the `injections`, and of any `control`."""

    functions: dict[str, Job]
    binnings: dict[str, Job]
    injections: list[Job]
    control: Job | None

    @classmethod
    def of(
        cls, out: Path, scan: FinishedScan, grid: CheckedPeaks, control: ControlSample | None, toys: int, seed: int
    ) -> Self:
        limits, search = THRESHOLDS.crosschecks, scan.search

        def job(name: str, function: Any, settings: Any, /, **arguments: Any) -> Job:
            return Job(out, "blind-" * scan.blind + name, function, [scan.identity, name, settings], arguments)

        functions = {
            name: job(
                f"function-{name}",
                _function_job,
                [toys, seed],
                grid=grid,
                name=name,
                toys=toys,
                seed=seed,
                blind=scan.blind,
            )
            for name in other_functions(search)
        }
        binnings = {}
        for fineness in limits.finenesses:
            if scan.events is None or not scan.summary["peaks"]:
                break
            spectrum = scan.options.fit.spectrum(scan.events, fineness)
            if not all(map(np.array_equal, spectrum.edges, scan.spectrum.edges)):  # a coarse rounding fixes the bins
                name = " × ".join(str(each.filled) for each in spectrum.dimensions) + " bins"
                binnings[name] = job(f"bins-{fineness:g}", _bins_job, [], search=search, spectrum=spectrum)
        searches = max(limits.least_toys, toys // limits.toys_for_a_search)
        injections = [
            job(
                f"injection-{row}-{size:g}",
                _injection_job,
                [searches, seed],
                grid=grid,
                row=row,
                size=size,
                toys=searches,
                seed=seed,
            )
            for row in injected_rows(grid)
            for size in limits.injected_sizes
        ]
        of_control = job("control", _control_job, control.identity, grid=grid, control=control) if control else None
        return cls(functions, binnings, injections, of_control)

    @property
    def all(self) -> list[Job]:
        return [*self.functions.values(), *self.binnings.values(), *self.injections, *filter(None, [self.control])]
