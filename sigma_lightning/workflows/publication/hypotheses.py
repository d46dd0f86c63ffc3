"""A simulated signal that is to be excluded, and the window in which its classifiers learn."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from sigma_lightning.data.weights import mean_near
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.generic_peak import GenericPeaks
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.windows.mass_proxies import find_mass_proxies, mass_proxy_refusal
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.report.spectrum import gap_span
from sigma_lightning.templates.methods import Method
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.publication.signal_files import SignalFile
from sigma_lightning.workflows.publication.signal_samples import SignalSamples
from sigma_lightning.workflows.publication.spurious import SpuriousSignal
from sigma_lightning.workflows.searches.scan_plan import refusal
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.toy_templates import sidebands_refusal

_ABRUPT = "The spectrum has a structure near the window, where a signal's efficiency in the score is not known."


@dataclass(frozen=True)
class SignalHypothesis:
    """One signal that is tested.

    Attributes:
        samples: Its events.
        mass: Where it is plotted, in each mass.
        exposure: Its events for a cross-section of 1 fb, if that is known.
        window: Where its classifiers learn.
        spurious: The σ of a spurious signal of its shape, in events.
    """

    samples: SignalSamples
    mass: list[float]
    exposure: float | None
    window: Window
    spurious: float


@dataclass(frozen=True, eq=False)
class SearchedData:
    """A run's data, with the `search` of its spectrum and any measured `spurious` signal."""

    run: Run
    search: SpectrumSearch
    method: Method
    stages: Stages
    blind: bool
    spurious: SpuriousSignal | None

    @cached_property
    def masses(self) -> EventMasses:
        events = self.run.dataset.events
        return EventMasses.of(self.search.spectrum, events.mass, events.weight)

    @cached_property
    def expectation(self) -> Expectation:
        return Expectation.of(self.search)

    @cached_property
    def score_refusal(self) -> str | None:
        """Why no window can have a classifier, if so."""
        return mass_proxy_refusal(find_mass_proxies(self.run.dataset.events, self.masses.axes))

    def background(self, window: Window) -> WindowBackground:
        return WindowBackground.of(self.search, self.expectation, self.masses.region_of(window))

    def refusal(self, window: Window) -> str | None:
        """Why a window can have no limit at all, if so."""
        for gap in self.search.fails_in(window):
            return (
                f"The spectrum has no model there, {gap_span(self.search, gap)}. {gap.reason} Choose another "
                "--background, or cut that range away and fit again."
            )
        return refusal(self.search, self.masses, window, self.blind)

    def without_classifier(self, window: Window) -> str | None:
        """Why this window has only the spectrum's limit, if so."""
        background = self.background(window)
        return sidebands_refusal(self.run, self.method, self.stages, background) or (
            _ABRUPT if background.region.near_structure else None
        )

    def _own_windows(self, peak: MassPeak) -> Iterator[Window]:
        """The window of ±2σ about a peak, then others on the way to the scan's default width, and then a tight one."""
        axes, settings = self.masses.axes, THRESHOLDS.signal_limits
        spans = [
            w / axis.stretch(max(m, 1e-300)) / axis.width
            for axis, m, w in zip(axes, peak.mass, peak.width, strict=True)
        ]
        logs = np.log(np.clip(THRESHOLDS.windows.peak_widths * np.array(spans), *settings.window_widths))
        steps = int(np.ceil(np.abs(logs).max() / np.log(settings.window_ratio)))
        for factors in np.exp([*np.linspace(logs, 0, steps + 1), logs + np.log(settings.tight_window)]):
            own = (
                axis.window(axis.position(m), f * axis.width)
                for axis, m, f in zip(axes, peak.mass, factors, strict=True)
            )
            yield Window(*(edge for each in own for edge in each.edges))

    def window_for(self, peak: MassPeak, given: Window | None = None) -> Window:
        """The window in which a signal is learned. It follows from the peak, so that no limit depends on a choice.

        A `given` one is taken if the peak's own allow no classifier and it does, or if it lies off the peak.
        """
        if given is not None and not given.contains(np.array([peak.mass]))[0]:
            return given
        windows = [*self._own_windows(peak), *([given] if given else [])]
        usable = [window for window in windows if not self.refusal(window)] or windows[-1:]
        return next((w for w in usable if not (self.refusal(w) or self.without_classifier(w))), usable[0])

    def spurious_signal(self, peak: MassPeak) -> float:
        """The σ of a spurious signal of this shape, in events, from that of the measured peaks.

        A narrower peak takes theirs. A wider one is a mixture of them, and a fit's slope N / σ² is linear in the shape.
        So its N is at most their mean, times the ratio of the variances σ² of the two shapes' sizes.
        """
        if (measured := self.spurious) is None:
            return 0.0
        mass, width = np.array(peak.mass), np.array(peak.width)
        narrow = measured.width[np.abs((measured.mass - mass) / measured.width).max(1).argmin()]
        nearest = measured.at(mass, narrow)
        if (width <= narrow).all():
            return nearest
        spread = np.maximum(width**2 - narrow**2, 1e-6 * narrow**2)
        shares = softmax(-((measured.mass - mass) ** 2 / spread).sum(1) / 2)
        wide_limit, narrow_limit = (
            ClsCalculator(GenericPeaks(self.search, blind=True).model(mass, own)).expected()
            for own in (np.maximum(width, narrow), narrow)
        )
        return float(shares @ measured.events * (wide_limit / narrow_limit) ** 2)

    def hypothesis(
        self, samples: SignalSamples, mass: list[float], exposure: float | None, window: Window
    ) -> SignalHypothesis:
        """A real signal would be weighted like the data beside it, and so are the added events."""
        data, own = self.run.dataset.events, samples.events
        if data.positive is not None:
            weight = mean_near(own.mass[:, 0], data.mass[:, 0], data.positive)
            samples = replace(samples, events=replace(own, weight=weight))
        return SignalHypothesis(samples, mass, exposure, window, self.spurious_signal(samples.peak))


def _check_events(file: SignalFile, window: Window) -> None:
    nominal = file.samples.ranked(SignalErrors()).nominal
    if (inside := nominal.count(window.contains(nominal.mass))) < (
        least := THRESHOLDS.signal_limits.least_signal_events
    ):
        median = ", ".join(f"{mass:.4g}" for mass in file.samples.peak.mass)
        raise SigmaError(
            f"{inside:,.0f} of the {len(nominal.mass):,} signal events in {file.name} lie in {window}, and {least} are "
            f"needed{' by the worth of their weights' * bool(file.weight)}. Their median mass is {median}: move "
            "--window, or simulate more."
        )


def _check_shifts(file: SignalFile, errors: SignalErrors) -> None:
    samples, most = file.samples, THRESHOLDS.signal_limits.largest_shift
    shifts = [("--position_error", errors.position_error * np.abs(samples.peak.mass))] + [
        (f"The variation {name}", np.abs(np.subtract(samples.peak_of(end).mass, samples.peak.mass)))
        for name, ends in samples.variations.items()
        for end in filter(None, ends)
    ]
    for what, moves in shifts:
        for shift, width in zip(moves, samples.peak.width, strict=True):
            if shift > most * width:
                raise SigmaError(
                    f"{what} moves the peak of {file.name} by {shift:.3g}, and its width is {width:.3g}. The "
                    f"fit can follow {most} widths. Set limits on shifted signals, and quote the largest."
                )


def checked_hypothesis(
    data: SearchedData,
    file: SignalFile,
    given: Window | None,
    mass: list[float] | None,
    exposure: float | None,
    errors: SignalErrors,
) -> SignalHypothesis:
    """The hypothesis of a signal's file, with the window that was `given` for it and its nominal `mass`."""
    window = data.window_for(file.samples.peak, given)
    _check_events(file, window)
    if reason := data.refusal(window):
        raise SigmaError(f"{file.name} can have no limit in {window}. {reason} Another --window may have one.")
    _check_shifts(file, errors)
    mass = mass or [float(f"{each:.4g}") for each in file.samples.peak.mass]
    return data.hypothesis(file.samples, mass, exposure, window)
