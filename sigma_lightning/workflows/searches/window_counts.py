"""`counts.json`: the histograms behind a scan, from which `export` and `calibrate` rebuild its likelihood."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, read_json, write_json
from sigma_lightning.inference.binning import Spectrum
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.category_fit import Layout
from sigma_lightning.inference.hunt import Hunt
from sigma_lightning.inference.score_tests import tree_shares
from sigma_lightning.inference.verdict import Evidence, Verdict
from sigma_lightning.workflows.records import from_record, to_record

COUNTS, FORMAT_VERSION = "counts.json", 2


@dataclass(frozen=True)
class Counted:
    """A window's `region`, its `counts`, and the `shape` of its best peak.

    `layout` has the categories behind its cuts, if any. `shares` are those of the signals that may be claimed in them.
    """

    region: Region
    counts: np.ndarray
    shape: Shape
    layout: Layout | None
    shares: list[np.ndarray]

    def __post_init__(self) -> None:
        own = self.layout
        tables = [] if own is None else [own.categories.data.T, own.categories.template.T, own.rows]
        if any(len(each) != len(self.counts) for each in (self.region.centres, self.region.grain, *tables)):
            raise ValueError("its histograms differ in their bins")

    @classmethod
    def of(cls, evidence: Evidence, verdict: Verdict) -> Self:
        trial = verdict.trial
        shares = (
            [trial.model.layout.whole(trial.pattern)]
            if trial and verdict.score_z is not None and not trial.failure
            else []
        )
        return cls(evidence.region, evidence.counts, verdict.shape, trial.model.layout if trial else None, shares)


@dataclass(frozen=True)
class Counts:
    """A `spectrum`, and the `windows` that lie in it."""

    spectrum: Spectrum
    windows: list[Counted]

    def __post_init__(self) -> None:
        own = self.spectrum
        if any(len(each) != np.prod(own.shape) for each in (own.counts, own.grain, own.used)):
            raise ValueError("its spectrum differs from its bins")


def write_counts(out: Path, hunt: Hunt) -> None:
    windows = [Counted.of(hunt.evidence[window], verdict) for window, verdict in hunt.verdicts.items()]
    record = to_record(Counts(hunt.found.spectrum, windows))
    write_json(out / COUNTS, {"format_version": FORMAT_VERSION, **record}, indent=None)


def _from_version_1(stored: dict[str, Any]) -> Counts:
    """It has no whole spectrum, so each window's bins are one. They spread any rounding, which its categories keep."""
    edges, counts, grain, fitted = (np.array(stored[key]) for key in ("edges", "spectrum", "grain", "fitted"))
    events, bounds, unit = (stored["categories"] or {}).get("events", counts), edges, stored["unit"]
    if not np.allclose(events, counts):
        bounds = np.interp(np.r_[0, np.cumsum(events)], np.r_[0, counts.cumsum()], edges)
    region, layout = Region(Window(*stored["window"]), (edges,), (bounds,), np.ones_like(fitted), grain, unit), None
    if own := stored["categories"]:
        categories = from_record(Categories, {"grains": np.ones_like(own["data"]), **own})
        layout = Layout(region, categories, fitted, tuple(Shape.at(**peak) for peak in stored["known"]))
    shares = tree_shares(layout.categories) if layout and stored["scored"] else []
    window = Counted(region, counts, Shape.at(**stored["shape"]), layout, shares)
    return Counts(Spectrum.of_histogram(edges, unit * counts, unit * grain, fitted), [window])


def read_counts(scan: Path) -> list[Counts]:
    stored = read_json(scan / COUNTS, remedy := "Run `scan` again to restore it.")
    try:
        check_format(stored["format_version"], FORMAT_VERSION, scan / COUNTS)
        if stored["format_version"] == 1:
            return [_from_version_1(window) for window in stored["windows"]]
        return [from_record(Counts, stored)]
    except (LookupError, TypeError, ValueError) as error:
        raise SigmaError(f"{scan / COUNTS} is damaged ({error!r}). {remedy}") from error
