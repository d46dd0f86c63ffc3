"""`--spurious`: the spurious signal that `crosscheck` has measured, as an uncertainty of a limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import read_json
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.provenance import data_digest


@dataclass(frozen=True)
class SpuriousSignal:
    """The `events` that were measured for peaks of a `mass` and `width`, each (n, k), in the file at `path`."""

    path: Path
    mass: np.ndarray
    width: np.ndarray
    events: np.ndarray

    @classmethod
    def read(cls, given: str | Path, mass_names: Sequence[str], provenance: dict[str, Any]) -> Self:
        """From a crosscheck's folder or its file. It must be of the mass, and of the data in the `provenance`."""
        path = Path(given) if Path(given).is_file() else Path(given) / "crosscheck.json"
        if not path.is_file():
            raise SigmaError(f"--spurious {given} has no crosscheck.json. Write one with `crosscheck --out {given}`.")
        stored = read_json(path, remedy := "Run `crosscheck` again.")
        try:
            names, curve = np.ravel(stored["mass_name"]).tolist(), stored["spurious_signal"]["curve"]
            data = stored["data"]
            mass, width, events = (
                np.array([np.ravel(each[key]) for each in curve], float) for key in ("mass", "width", "events")
            )
        except (LookupError, TypeError, ValueError) as error:
            raise SigmaError(f"{path} is damaged, or is no result of `crosscheck`. {remedy}") from error
        if names != list(mass_names):
            raise SigmaError(f"{path} is of a scan in {', '.join(names)}. Crosscheck one in {', '.join(mass_names)}.")
        if data != data_digest(provenance):
            raise SigmaError(
                f"{path} is of other files, or of another cut or weight, so its events do not apply. Crosscheck a scan "
                "of these data."
            )
        if not len(events) or not (events >= 0).all():
            raise SigmaError(f"{path} has no spurious signal to take. See its report, or leave --spurious out.")
        return cls(path, mass, width, events.ravel())

    def at(self, mass: Sequence[float] | np.ndarray, width: Sequence[float] | np.ndarray) -> float:
        """The events for one peak: those of the nearest measured one, which must have about its width."""
        apart = np.abs((self.mass - mass) / self.width).max(1)
        place = ", ".join(f"{each:.4g}" for each in mass)
        if apart[nearest := np.argmin(apart)] > THRESHOLDS.peak_limits.farthest_spurious:
            raise SigmaError(f"{self.path} has no spurious signal near {place}. Crosscheck a scan that covers it.")
        if np.abs(np.log(self.width[nearest] / width)).max() > np.log(THRESHOLDS.peak_limits.other_width):
            raise SigmaError(
                f"{self.path} is for a peak of the width {self.width[nearest][0]:.3g} at {place}, and this one has "
                f"{width[0]:.3g}. Scan with that --resolution, and crosscheck that scan."
            )
        return float(self.events[nearest])
