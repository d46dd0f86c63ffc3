"""`counts.json`: the histograms behind a scan's verdicts, from which `export` rebuilds each likelihood."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, read_json, write_json
from sigma_lightning.inference.bins import Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.channels import Setting
from sigma_lightning.inference.verdict import Verdict
from sigma_lightning.workflows.searches.records import from_record, to_record

COUNTS, FORMAT_VERSION = "counts.json", 1


@dataclass(frozen=True)
class Counted:
    """A window's bins, which of them were `fitted`, and its counts in the `unit` of its weights.

    `shape` is its best peak, and `known` those that were left out. The score makes a claim only if it is `scored`.
    """

    window: list[float]
    edges: np.ndarray
    fitted: np.ndarray
    unit: float
    grain: np.ndarray
    spectrum: np.ndarray
    degree: int
    shape: Shape
    known: tuple[Shape, ...]
    scored: bool
    categories: Categories | None

    def __post_init__(self) -> None:
        tables = [] if self.categories is None else [self.categories.data.T, self.categories.template.T]
        if {len(each) for each in (self.edges[1:], self.fitted, self.grain, self.spectrum, *tables)} != {
            len(self.spectrum)
        }:
            raise ValueError("its histograms differ in their bins")

    @classmethod
    def of(cls, region: Region, spectrum: np.ndarray, categories: Categories | None, verdict: Verdict) -> "Counted":
        return cls(
            window=region.window.edges,
            edges=region.edges,
            fitted=np.isin(region.centres, verdict.cuts[0].centres),
            unit=region.unit,
            grain=region.grain * np.ones(len(spectrum)),
            spectrum=spectrum,
            degree=verdict.degree,
            shape=Shape(*map(float, vars(verdict.shape).values())),
            known=verdict.known,
            scored=verdict.score_z is not None,
            categories=categories,
        )

    @property
    def region(self) -> Region:
        return replace(Region(Window(*self.window), self.edges), unit=self.unit, grain=self.grain)

    @property
    def setting(self) -> Setting:
        return Setting(self.region, self.fitted, self.known, self.degree)


def write_counts(out: Path, windows: Iterable[Counted]) -> None:
    write_json(out / COUNTS, {"format_version": FORMAT_VERSION, "windows": to_record(list(windows))}, indent=None)


def read_counts(scan: Path) -> list[Counted]:
    stored = read_json(scan / COUNTS, remedy := "Run `scan` again to restore it.")
    try:
        check_format(stored["format_version"], FORMAT_VERSION, scan / COUNTS)
        return [from_record(Counted, window) for window in stored["windows"]]
    except (LookupError, TypeError, ValueError) as error:
        raise SigmaError(f"{scan / COUNTS} is damaged ({error!r}). {remedy}") from error
