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
from sigma_lightning.inference.channels import Setting
from sigma_lightning.inference.hunt import Hunt
from sigma_lightning.inference.verdict import Evidence, Verdict
from sigma_lightning.workflows.searches.records import from_record, to_record

COUNTS, FORMAT_VERSION = "counts.json", 2


@dataclass(frozen=True)
class Counted:
    """A window's bins, which of them the score's fits take, and its `counts` in the `unit` of its weights.

    `shape` is its best peak, and `known` those that were left out. The score makes a claim only if it is `scored`.
    """

    window: list[float]
    edges: np.ndarray
    bounds: np.ndarray
    fitted: np.ndarray
    unit: float
    grain: np.ndarray
    counts: np.ndarray
    shape: Shape
    known: tuple[Shape, ...]
    scored: bool
    categories: Categories | None

    def __post_init__(self) -> None:
        tables = [] if self.categories is None else [self.categories.data.T, self.categories.template.T]
        if any(len(each) != len(self.counts) for each in (self.edges[1:], self.fitted, self.grain, *tables)):
            raise ValueError("its histograms differ in their bins")

    @classmethod
    def of(cls, evidence: Evidence, verdict: Verdict) -> Self:
        region = evidence.region
        return cls(
            window=region.window.edges,
            edges=region.edges,
            bounds=region.bounds,
            fitted=verdict.rows,
            unit=region.unit,
            grain=region.grain * np.ones(len(evidence.counts)),
            counts=evidence.counts,
            shape=Shape(*map(float, vars(verdict.shape).values())),
            known=verdict.known,
            scored=verdict.score_z is not None,
            categories=evidence.categories,
        )

    @property
    def region(self) -> Region:
        return Region(Window(*self.window), self.edges, (), self.unit, self.grain, self.bounds)

    @property
    def setting(self) -> Setting:
        return Setting(self.region, self.fitted, self.known)


@dataclass(frozen=True)
class Counts:
    """A `spectrum`, and the `windows` that lie in it."""

    spectrum: Spectrum
    windows: list[Counted]

    def __post_init__(self) -> None:
        if {len(each) for each in (self.spectrum.counts, self.spectrum.grain, self.spectrum.used)} != {
            *self.spectrum.shape
        }:
            raise ValueError("its spectrum differs from its bins")


def write_counts(out: Path, hunt: Hunt) -> None:
    windows = [Counted.of(hunt.evidence[window], verdict) for window, verdict in hunt.verdicts.items()]
    record = to_record(Counts(hunt.found.spectrum, windows))
    write_json(out / COUNTS, {"format_version": FORMAT_VERSION, **record}, indent=None)


def _from_version_1(stored: dict[str, Any]) -> Counts:
    """It has no whole spectrum, so each window's bins are one. They spread any rounding, which its categories keep."""
    edges, counts = np.array(stored["edges"]), np.array(stored["spectrum"])
    events, bounds = (stored["categories"] or {}).get("events", counts), edges
    if not np.allclose(events, counts):
        bounds = np.interp(np.r_[0, np.cumsum(events)], np.r_[0, counts.cumsum()], edges)
    window = from_record(Counted, {**stored, "counts": counts, "bounds": bounds})
    spectrum = Spectrum.of_histogram(edges, window.unit * counts, window.unit * window.grain, window.fitted)
    return Counts(spectrum, [window])


def read_counts(scan: Path) -> list[Counts]:
    stored = read_json(scan / COUNTS, remedy := "Run `scan` again to restore it.")
    try:
        check_format(stored["format_version"], FORMAT_VERSION, scan / COUNTS)
        if stored["format_version"] == 1:
            return [_from_version_1(window) for window in stored["windows"]]
        return [from_record(Counts, stored)]
    except (LookupError, TypeError, ValueError) as error:
        raise SigmaError(f"{scan / COUNTS} is damaged ({error!r}). {remedy}") from error
