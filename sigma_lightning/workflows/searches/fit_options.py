"""What a user may choose of the spectrum's fit: `--resolution`, `--shape`, `--background` and `--known`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.backgrounds import BACKGROUNDS, Background
from sigma_lightning.inference.spectrum.discovery import SearchRequest, SpectrumSearch, search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.shapes import SHAPES, Gaussian, PeakShape
from sigma_lightning.parts import describe_publicly, rebuild, unimportable
from sigma_lightning.progress import say
from sigma_lightning.tables.formulas import Formula
from sigma_lightning.workflows.searches.mass_formulas import at_masses
from sigma_lightning.workflows.searches.model_parts import check_background, check_shape, named_part

_WIDEST = 1 / 5  # of the range. A wider peak leaves no background beside it


def _formula(resolution: str) -> Formula:
    text = resolution.strip()
    return Formula(f"({text[:-1]}) / 100 * abs(mass)" if text.endswith("%") else text, "--resolution")


@dataclass(frozen=True)
class FitOptions:
    """The options of the spectrum's fit, checked as far as that needs no data."""

    resolution: str | None = None
    shape: PeakShape = Gaussian()
    background: Background | None = None
    known: tuple[float, ...] = ()

    @classmethod
    def of(
        cls,
        resolution: str | float | None = None,
        shape: str | PeakShape = "gaussian",
        background: str | Background = "auto",
        known: Sequence[float] | float | None = None,
    ) -> Self:
        family = None
        if background not in ("auto", "automatic"):
            family = named_part(background, BACKGROUNDS, Background, "--background", ", ".join(["auto", *BACKGROUNDS]))
        check_shape(peak := named_part(shape, SHAPES, PeakShape, "--shape", ", ".join(SHAPES)))
        if resolution is not None:
            _formula(str(resolution))
        try:
            masses = [float(mass) for mass in np.ravel([] if known is None else known)]
        except (TypeError, ValueError) as error:
            raise SigmaError(f"--known is {known!r}. Give the peaks' masses as numbers.") from error
        options = cls(None if resolution is None else str(resolution), peak, family, tuple(masses))
        options.record()  # whatever cannot be stored fails now
        return options

    def changed(self, **given: Any) -> Self:
        """These options, but for those arguments of `of` that are given and not None."""
        own: dict[str, Any] = vars(self) | {"background": self.background or "auto"}
        return self.of(**own | {name: value for name, value in given.items() if value is not None})

    def record(self) -> dict[str, Any]:
        return {
            "resolution": self.resolution,
            "shape": describe_publicly(self.shape),
            "background": self.background and describe_publicly(self.background),
            "known": list(self.known),
        }

    @classmethod
    def of_scan(cls, scan: Mapping[str, Any]) -> Self:
        """The options that a `scan.json` records."""
        stored = scan["fit"]
        background = stored["background"] and rebuild(stored["background"], Background)
        return cls(stored["resolution"], rebuild(stored["shape"], PeakShape), background, tuple(stored["known"]))

    @property
    def classes(self) -> tuple[type, ...]:
        """The user's own classes that a worker cannot import."""
        return unimportable(self.record())

    def sigma(self, name: str, mass: np.ndarray) -> np.ndarray:
        """The stated resolution at these values of the mass with this `name`."""
        remedy = "Give a share such as 1.1%, a number without a unit, or a formula in the mass."
        found = at_masses(_formula(str(self.resolution)), [name], mass[:, None], remedy)
        if len(wrong := np.flatnonzero(~((found > 0) & (found < math.inf)))):
            raise SigmaError(
                f"--resolution {self.resolution} is {found[wrong[0]]:.3g} at {name} = {mass[wrong[0]]:.4g}. It is a "
                "peak's σ, and must be positive at every mass. Correct it."
            )
        return found

    def _known(self, masses: int) -> tuple[tuple[float, ...], ...]:
        if len(self.known) % masses:
            raise SigmaError(f"--known takes {masses} numbers for each peak, one for each mass.")
        return tuple(sorted(set(map(tuple, np.reshape(self.known, (-1, masses)).tolist()))))

    def spectrum(self, events: Events, fineness: float = 1.0) -> Spectrum:
        """The events in bins, once the options have been checked against them. `fineness` multiplies their number."""
        names, unit = events.mass_names, events.unit and f" {events.unit}"
        if len(names) > 2:
            raise SigmaError(f"A search takes one or two masses, not {len(names)}. Use `predict` and `evaluate`.")
        if self.background is not None and len(names) > 1:
            raise SigmaError("A --background is a function of one mass. Leave it out to search two.")
        stated = None if self.resolution is None else [partial(self.sigma, name) for name in names]
        known, spectrum = (
            self._known(len(names)),
            Spectrum.of(events.mass, events.weight, events.collision, stated, fineness),
        )
        for axis, (name, dimension) in enumerate(zip(names, spectrum.dimensions, strict=True)):
            low, high = dimension.mass(dimension.span)
            where = f"{name} runs from {low:.4g} to {high:.4g}{unit}"
            if self.resolution is not None and dimension.smooth_scale > _WIDEST * dimension.length:
                raise SigmaError(
                    f"--resolution {self.resolution} leaves no room for a background, since {where}. Give a peak's σ "
                    "in the unit of the mass, or with % as a share of it."
                )
            for mass in (peak[axis] for peak in known if not low <= peak[axis] <= high):
                raise SigmaError(
                    f"--known {mass:g} lies outside the data: {where}. Give it in that unit, or leave it out."
                )
            if self.background is not None:
                check_background(self.background, dimension)
        return spectrum

    def search(self, spectrum: Spectrum, span: Sequence[float] | None = None) -> SpectrumSearch:
        """Search a spectrum with these options. Peaks count within the `span`."""
        say("Fitting the spectrum ...")
        known = self._known(len(spectrum.dimensions))
        return search_spectrum(
            spectrum, SearchRequest(self.shape, self.background, known, None if span is None else Window(*span))
        )
