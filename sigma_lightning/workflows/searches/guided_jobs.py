"""The guided part of a scan: each hypothesis goes to a window, and each of those windows becomes a job."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.data.locations import locate
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_arrays
from sigma_lightning.inference.classification.mapping import real_region_events
from sigma_lightning.inference.guided.findings import GuidedFinding, GuidedResult
from sigma_lightning.inference.guided.grid import Hypotheses, SignalGrid
from sigma_lightning.inference.guided.search import GuidedWindow
from sigma_lightning.inference.score.design import CategoryLayout
from sigma_lightning.inference.significance.scan import ScanResult
from sigma_lightning.inference.significance.score_tests import MISFIT
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import prominent_peaks
from sigma_lightning.inference.windows.template_check import template_refusal
from sigma_lightning.progress import say
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.templates.template import LazyTemplate
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import checksums
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.guided_record import GuidedScan
from sigma_lightning.workflows.searches.window_setup import fitted_settings, window_seed
from sigma_lightning.workflows.template_requests import RunAddress, SharedDataset, TemplateRequest

if TYPE_CHECKING:  # a worker that is given its template needs no PyTorch
    from sigma_lightning.training.run import Run
    from sigma_lightning.workflows.searches.guiding_signals import GuidingSignals

_CLASSIFIER = "classifier-{}.npz"  # in a job, for each of its grids


@dataclass(frozen=True)
class _Setup:
    """What a worker needs beside the template. The `peaks` are no background, and the fits leave out those `masked`."""

    address: RunAddress
    region: Region
    peaks: tuple[MassPeak, ...]
    masked: tuple[MassPeak, ...]
    seed: int
    searches: list[tuple[SignalGrid, Hypotheses]]


def _window_job(folder: Path, setup: _Setup, template: LazyTemplate) -> dict[str, Any]:
    events, findings = setup.address.open().dataset.events, []
    coordinates, region_events = real_region_events(setup.region, events, template(), setup.peaks, setup.seed)
    for number, (grid, hypotheses) in enumerate(setup.searches):
        window = GuidedWindow.of(grid, hypotheses.places, coordinates, region_events, setup.masked)
        findings.append(found := GuidedFinding.of(window, hypotheses))
        write_arrays(folder / _CLASSIFIER.format(number), **window.classifier.scorer(found.fitted, setup.seed).arrays())
    return {"findings": to_record(findings)}


def _findings(stored: dict[str, Any]) -> list[GuidedFinding]:
    return [from_record(GuidedFinding, each) for each in stored["findings"]]


def _nearest(masses: np.ndarray, widths: np.ndarray, layouts: Sequence[CategoryLayout]) -> np.ndarray:
    """For each peak, the window that has it nearest to its middle, in a fitted bin and between sidebands, or -1."""
    distances = [np.full(len(masses), 1.0)]
    for each in layouts:
        region = each.region
        is_held = region.window.contains(masses) & each.fitted_bins[region.bins_of(masses)]
        is_held &= (widths < THRESHOLDS.signal.widest * region.width).all(1)
        distances.append(np.where(is_held, np.abs((masses - region.middle) / region.width).max(1), np.inf))
    return np.argmin(distances, axis=0) - 1


def _span(masses: np.ndarray) -> str:
    ends = (dict.fromkeys(f"{end:.4g}" for end in (own.min(), own.max())) for own in masses.T)
    return " × ".join(" to ".join(own) for own in ends)


@dataclass(frozen=True)
class Guide:
    """The guided search of a run. It always takes the flow's template, whatever the other search has."""

    run: "Run"
    signals: "GuidingSignals"
    method: Method
    seed: int
    resources: Resources

    @cached_property
    def _searches(self) -> list[tuple[SignalGrid, Hypotheses]]:
        return [(grid, grid.hypotheses()) for grid in self.signals.grids]

    @cached_property
    def inputs(self) -> list[dict[str, str]]:
        return checksums(locate(self.signals.options.signals))

    def check(self, windows: Sequence[Window]) -> None:
        """Stop before any training if no signal peaks in one of the scan's windows."""
        masses = np.vstack([grid.peaks(hypotheses.places)[0] for grid, hypotheses in self._searches])
        if not any(window.contains(masses).any() for window in windows):
            covered = f"span {_span(np.vstack([(each.low, each.high) for each in windows]))}" if windows else "are none"
            raise SigmaError(
                f"The --signals peak at {_span(masses)}, and the scan's windows {covered}. Give signals in the data's "
                "unit of mass, and a --range that holds them."
            )

    def _layouts(self, scan: ScanResult) -> Iterator[CategoryLayout]:
        """The bins of each window whose score may speak. Another classifier's misfit does not count here."""
        sampling, least = stored_sampling(self.run.config), THRESHOLDS.windows.classifier_events
        for window, verdict in scan.verdicts.items():
            may_speak = verdict.test and verdict.failure in (None, MISFIT)
            if may_speak and not template_refusal(self.run.dataset.events, window, self.method, sampling, least):
                assert verdict.test
                yield verdict.test.model.layout

    def _job(self, out: Path, scan: ScanResult, layout: CategoryLayout, rows: Sequence[np.ndarray]) -> Job:
        """The job of a window that tests these `rows` of each grid's hypotheses."""
        region, address = layout.region, RunAddress.of(self.run)
        peaks = tuple(peak for peak in prominent_peaks(scan.search) if region.feels(peak))
        searches = [
            (grid, own[chosen]) for (grid, own), chosen in zip(self._searches, rows, strict=True) if len(chosen)
        ]
        setup = _Setup(address, region, peaks, layout.masked, seed := window_seed(self.seed, region.window), searches)
        settings = [
            [
                self.run.identity,
                self.run.config["sampling"],
                self.method,
                seed,
                self.inputs,
                vars(self.signals.options),
            ],
            [each.tolist() for each in (*region.edges, region.clear_of(peaks), layout.fitted_bins, *rows)],
            [fitted_settings(region), len(layout.masked)],
        ]
        name = "-".join(["guided", *(f"{edge:.12g}" for edge in region.window.edges)])
        template = TemplateRequest(address, region.window, self.method, seed, ends=True)
        return Job(out, name, _window_job, settings, {"setup": setup}, templates={"template": template})

    def search(self, out: Path, scan: ScanResult) -> GuidedScan:
        """Run the jobs. They follow the other search, so that they leave out the same strong peaks."""
        layouts, warnings, homes = list(self._layouts(scan)), list(self.signals.warnings), []
        for grid, hypotheses in self._searches:
            masses, widths = grid.peaks(hypotheses.places)
            homes.append(home := _nearest(masses, widths, layouts))
            if (lost := home < 0).any():
                what = f"{lost.sum():,} of {len(lost):,} hypotheses" if grid.parameters else grid.signals[0].name
                warnings.append(
                    f"Not searched: {what}, with a peak in {_span(masses[lost])}. No window's score makes a claim "
                    "there, or the peak needs a larger --width."
                )
        jobs = [
            self._job(out, scan, layout, rows)
            for number, layout in enumerate(layouts)
            if any(map(len, rows := [np.flatnonzero(home == number) for home in homes]))
        ]
        say(f"The guided search has {sum(np.sum(home >= 0) for home in homes):,} hypotheses in {len(jobs)} window(s).")
        if jobs:
            failures = run_jobs(jobs, self.resources, self.run.classes, SharedDataset.of(self.run))
            raise_failures(failures, "The finished windows are kept.")
        files = {
            own: job.folder / _CLASSIFIER.format(number)
            for job in jobs
            for number, own in enumerate(job.result(_findings))
        }
        count, spacing = (
            sum(len(grid.signals) for grid in self.signals.grids),
            max(h.spacing for _, h in self._searches),
        )
        result = GuidedResult(self.signals.grids[0].parameters, count, spacing, list(files), warnings)
        return GuidedScan(result, files[result.highest] if result.highest else None)
