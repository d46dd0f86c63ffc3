"""The results of `scan`, `calibrate`, `crosscheck`, `limit`, `export` and `score`."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.migrations import figures as migrations
from sigma_lightning.migrations.results import SCAN_VERSION
from sigma_lightning.report.table import Table, is_table
from sigma_lightning.workflows.results.base import Record, Result, Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CalibrationResult(Result):
    """What `calibrate` returns.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> sl.calibrate("runs/first", "results/scan", toys=2, workers=1).tails["z"].tolist()
        [1.0, 2.0, 3.0]
    """

    COMMAND, FILE = "calibrate", "calibration.json"
    _KEYS: ClassVar = {"toys", "global", "windows", "tails"}
    _SHOWN: ClassVar = {"global_tails": "", "tails": ""}
    _FIRST_FIGURES = ("calibration",)

    @property
    def blind(self) -> bool:
        return self["global"] is None

    @property
    def windows(self) -> Table:
        """Each window's toys, and its `local.p`."""
        return self.table("windows")

    @property
    def tails(self) -> Table:
        """How many of the toys' windows lie above 1σ, 2σ and 3σ."""
        return self.table("tails")

    def _has_figure(self, name: str) -> bool:
        return self.path.name == self.FILE and name == "calibration"

    def _figures_from_record(self) -> dict[str, Record]:
        from sigma_lightning.report.calibration import tails_figure
        from sigma_lightning.report.page import figures_of

        return figures_of(tails_figure, np.array(self["local_z"]), np.array(self.get("global_z", [])))


class ScanResult(Result):
    """What `scan` returns, whether it is blind or open, and in one mass or two.

    Example:
        >>> result = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> round(result.peaks[0].mass, 1), result.figures["peak-1"]["panels"][0]["x_label"]
        (3.5, 'mJJ [TeV]')
    """

    COMMAND, FILE, FORMAT_VERSION = "scan", "scan.json", SCAN_VERSION
    _KEYS: ClassVar = {"windows", "global_p", "global_z", "mass_name"}
    _SHOWN: ClassVar = {
        "peaks": "mass mass_error width width_error signal_events signal_events_error local_z global_z channel"
    }
    _FIRST_FIGURES = "sidebands", "spectrum", "p-values", "z-map"
    _CSV_FILES = "candidates", "scores"

    @property
    def global_z(self) -> float | None:
        """The global significance. It is None if nothing could be searched."""
        return self["global_z"]

    @property
    def global_p(self) -> float | None:
        """The global p-value."""
        return self["global_p"]

    @property
    def peaks(self) -> Table:
        """Each excess of 3σ or more locally, the most significant first."""
        return self.table("peaks")

    @property
    def windows(self) -> Table:
        """Each window, with its `low`, `high` and `local_z`."""
        return self.table("windows")

    @property
    def p_values(self) -> Table:
        """The local Z and the logarithm of its p-value, against the `mass`. It is empty in two masses."""
        return self.table("p_values")

    @property
    def structures(self) -> Table:
        """The steps, turn-ons, edges and humps that the background took."""
        return self.table("structures")

    @property
    def not_searched(self) -> Table:
        """The ranges without a result."""
        return self.table("not_searched")

    @property
    def candidates(self) -> Table:
        """`candidates.csv`. It is read each time."""
        return self.table("candidates")

    @property
    def scores(self) -> Table:
        """`scores.csv`. It is read each time."""
        return self.table("scores")

    @property
    def calibration(self) -> CalibrationResult | None:
        """What `calibrate` has added, if anything."""
        path = self._beside(CalibrationResult.FILE)
        return CalibrationResult.load(path) if path.is_file() else None

    @property
    def tables(self) -> list[str]:
        files = [] if self.blind else [name for name in self._CSV_FILES if (self.folder / f"{name}.csv").is_file()]
        return [*super().tables, *files]

    def table(self, name: str) -> Table:
        if name in self._CSV_FILES and self.blind:
            raise SigmaError(f"The scan in {self.folder} is blind, and has no {name}. Scan without --blind for those.")
        if name in self._CSV_FILES and (path := self._beside(f"{name}.csv")).is_file():
            return Table.read(path)
        return super().table(name)

    def _figures_from_record(self) -> dict[str, Record]:
        return migrations.of_scan(self)

    def _of_peak(self, index: int) -> str:
        if not isinstance(index, int | np.integer):
            raise SigmaError("The first argument is a peak's index. Give the axes as ax=ax.")
        return f"peak-{index + 1}"

    def plot_spectrum(self, ax: Target = None) -> Axes:
        """The spectrum with its fit. A second axes gets the residuals."""
        return self.plot("spectrum", ax)

    def plot_p_values(self, ax: Target = None) -> Axes:
        """The local p-value against the mass. In two masses it is the map of Z."""
        return self.plot("p-values" if isinstance(self["mass_name"], str) else "z-map", ax)

    def plot_peak(self, index: int = 0, ax: Target = None) -> Axes:
        """The fit about `peaks[index]`. A scan without peaks shows its highest excess."""
        return self.plot(self._of_peak(index) if index or self.get("peaks") else "highest-excess", ax)

    def plot_features(self, index: int = 0, ax: Target = None) -> Axes:
        """The corner plot of the events of `peaks[index]`."""
        return self.plot(f"{self._of_peak(index)}-features", ax)


class LimitResult(Result):
    """What `limit` returns, for a generic peak or for simulated signals.

    Example:
        >>> options = {"window": (3.3, 3.7), "sizes": [100], "retrainings": 1, "workers": 1}
        >>> sl.limit("runs/first", "events.h5", "results/limit", **options).signals["expected"].shape
        (1, 5)
    """

    COMMAND, FILE = "limit", "limit.json"
    _KEYS: ClassVar = {"blind", "answer"}
    _SHOWN: ClassVar = dict.fromkeys(
        ["signals", "curve"], "name mass observed expected cross_section.observed cross_section.expected"
    )
    _FIRST_FIGURES = "limits", "cross-sections"

    @classmethod
    def is_kind_of(cls, record: object) -> bool:
        return isinstance(record, dict) and bool(record.keys() & {"signals", "curve"}) and super().is_kind_of(record)

    @property
    def curve(self) -> Table:
        """For each `mass`, the `observed` limit and the five `expected` ones, in events."""
        return self.table("curve")

    @property
    def signals(self) -> Table:
        """The limits on each simulated signal."""
        return self.table("signals")

    def _figures_from_record(self) -> dict[str, Record]:
        return migrations.of_limit(self)

    def plot_limits(self, ax: Target = None) -> Axes:
        """The limits against the mass, with the bands of the expected ones."""
        return self.plot("limits", ax)

    def plot_cross_sections(self, ax: Target = None) -> Axes:
        """The same in fb, if a luminosity was given."""
        return self.plot("cross-sections", ax)


class CrosscheckResult(Result):
    """What `crosscheck` returns.

    Example:
        >>> data = {"path": {"m": np.random.default_rng(0).uniform(10, 12, 2000)}, "mass": "m"}
        >>> _ = sl.scan(None, "results/flat", data=data, resolution=0.1)
        >>> sl.crosscheck("results/flat", "results/checks", toys=20, workers=1).checks.columns
        ['name', 'peak', 'verdict', 'criterion', 'finding']
    """

    COMMAND, FILE = "crosscheck", "crosscheck.json"
    _KEYS: ClassVar = {"verdict", "checks"}
    _SHOWN: ClassVar = {"checks": "name peak verdict finding"}
    _FIRST_FIGURES = "spurious-signal", "injections"

    @property
    def verdict(self) -> str:
        """That of all checks together."""
        return self["verdict"]

    @property
    def checks(self) -> Table:
        """Each check, with its `criterion`, its `finding` and its `verdict`."""
        return self.table("checks")

    @property
    def spurious_signal(self) -> Table:
        """The spurious signal in `events`, against the `mass`."""
        return self.table("spurious_signal.curve")

    @property
    def injections(self) -> Table:
        """The `injected` and the `fitted` yields."""
        return self.table("injections")

    @property
    def peaks(self) -> Table:
        """Each peak, with the tables of its `variants` and its `halves`."""
        return self.table("peaks")

    def _lists(self) -> dict[str, list[Record]]:
        nested = (self.get("spurious_signal") or {}).items()
        return super()._lists() | {f"spurious_signal.{key}": value for key, value in nested if is_table(value)}

    def plot_spurious_signal(self, ax: Target = None) -> Axes:
        """The spurious signal against the mass."""
        return self.plot("spurious-signal", ax)

    def plot_injections(self, ax: Target = None) -> Axes:
        """The fitted yield against the injected one."""
        return self.plot("injections", ax)


class ExportResult(Result):
    """What `load` gives for the folder of an `export`.

    Example:
        >>> scan = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> sl.load(sl.export(scan, "results/export")).windows[0].name
        'window_3p3_to_3p7'
    """

    COMMAND, FILE = "export", "export.json"
    _KEYS: ClassVar = {"blind", "windows"}
    _SHOWN: ClassVar = {"windows": "name low high local_z uncorrected_z limit failed_check"}

    @property
    def answer(self) -> str:
        return f"The likelihoods of {len(self['windows'])} window(s){' of pseudo-data' * self.blind}."

    @property
    def windows(self) -> Table:
        """Each window, with the `name` of its files."""
        return self.table("windows")

    def _has_figure(self, name: str) -> bool:
        return False


class ScoreResult(Result):
    """What `load` gives for the CSV file of `score`.

    Example:
        >>> scan = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> sl.load(sl.score(scan, (3.3, 3.7), "events.h5", "scores.csv")).scores.columns
        ['file', 'row', 'mass', 'low', 'high', 'score']
    """

    COMMAND, FILE = "score", "NAME.csv.json"
    _KEYS: ClassVar = {"events", "scored"}

    @property
    def answer(self) -> str:
        return f"{self['scored']:,} of {self['events']:,} events have a score."

    @property
    def scores(self) -> Table:
        """The CSV file. It is read each time."""
        return self.table("scores")

    @property
    def tables(self) -> list[str]:
        return ["scores"]

    def table(self, name: str) -> Table:
        return Table.read(self._beside(self.path.stem)) if name == "scores" else super().table(name)
