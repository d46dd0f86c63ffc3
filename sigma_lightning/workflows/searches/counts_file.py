"""`counts.json`: the histograms behind a scan, from which `export` and `calibrate` rebuild its likelihood."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, read_json, write_json
from sigma_lightning.inference.score.design import CategoryLayout, SignalPattern
from sigma_lightning.inference.significance.scan import ScanResult
from sigma_lightning.inference.significance.verdict import Evidence, Verdict
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.migrations import results as migrations
from sigma_lightning.workflows.records import from_record, to_record

COUNTS, FORMAT_VERSION = "counts.json", migrations.COUNTS_VERSION


@dataclass(frozen=True)
class StoredTest:
    """The test behind a window's cuts.

    Attributes:
        pattern: Its peak.
        cuts: The numbers of the cuts that are reported.
        z: After its classifier's trials.
        joint_z: After the choice between the classifiers too. None if the score makes no claim.
    """

    pattern: SignalPattern
    cuts: list[int]
    z: float
    joint_z: float | None


@dataclass(frozen=True)
class StoredWindow:
    """A window's `region`, its `counts`, and the `shape` of its best peak.

    `layout` has the categories behind its cuts, if any. `shares` are those of the signals that may be claimed in them.
    Older scans have stored neither that peak's `events` nor the `test`.
    """

    region: Region
    counts: np.ndarray
    shape: MassPeak
    layout: CategoryLayout | None
    shares: list[np.ndarray]
    events: float | None = None
    test: StoredTest | None = None

    def __post_init__(self) -> None:
        own = self.layout
        tables = [] if own is None else [own.categories.data.T, own.categories.template.T, own.fitted_bins]
        if any(len(each) != len(self.counts) for each in (self.region.centres, self.region.weight_scale, *tables)):
            raise ValueError("its histograms differ in their bins")

    @classmethod
    def of(cls, evidence: Evidence, verdict: Verdict) -> Self:
        test = verdict.test
        shares = (
            [test.model.layout.whole(test.pattern)] if test and verdict.score_z is not None and not test.failure else []
        )
        cuts = [cut.number for cut in verdict.cuts if cut.number is not None]
        layout, stored = (
            (test.model.layout, StoredTest(test.pattern, cuts, test.z, verdict.joint_z)) if test else (None, None)
        )
        return cls(evidence.region, evidence.counts, verdict.shape, layout, shares, verdict.events, stored)


@dataclass(frozen=True)
class StoredCounts:
    """A `spectrum`, and the `windows` that lie in it."""

    spectrum: Spectrum
    windows: list[StoredWindow]

    def __post_init__(self) -> None:
        own = self.spectrum
        if any(len(each) != np.prod(own.shape) for each in (own.counts, own.weight_scale, own.used)):
            raise ValueError("its spectrum differs from its bins")


def write_counts(out: Path, scan: ScanResult) -> None:
    windows = [StoredWindow.of(scan.evidence[window], verdict) for window, verdict in scan.verdicts.items()]
    record = to_record(StoredCounts(scan.search.spectrum, windows))
    write_json(out / COUNTS, {"format_version": FORMAT_VERSION, **record}, indent=None)


def read_counts(scan: Path) -> list[StoredCounts]:
    stored = read_json(scan / COUNTS, remedy := "Run `scan` again to restore it.")
    try:
        check_format(stored["format_version"], FORMAT_VERSION, scan / COUNTS)
        return [from_record(StoredCounts, each) for each in migrations.counts(stored)]
    except (LookupError, TypeError, ValueError) as error:
        raise SigmaError(f"{scan / COUNTS} is damaged ({error!r}). {remedy}") from error
