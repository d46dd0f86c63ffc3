"""Limits on a peak of a given mass, width and shape, from the spectrum alone.

There is no window. The bins under the peak keep their Poisson likelihood, and all other bins constrain their background
through the scan's own fit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from sigma_lightning.inference.grids import Edges, outer, rebinned
from sigma_lightning.inference.limits.channels import spectrum_channel
from sigma_lightning.inference.limits.cls import ClsCalculator, Limit
from sigma_lightning.inference.limits.histfactory import BackgroundVariation, Channel, HistFactoryModel
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.limits.signals import BinnedSignal, SignalErrors
from sigma_lightning.inference.limits.toy_cls import cls_limit, has_few_events
from sigma_lightning.inference.limits.with_signal import structures_near, under_signal
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.spectrum.peak_grid import empty_beyond
from sigma_lightning.progress import progress
from sigma_lightning.thresholds import THRESHOLDS

_Shares = Callable[[np.ndarray, np.ndarray], np.ndarray]


def with_spurious_signal(channel: Channel, events: float) -> Channel:
    """A channel whose background may hold the signal's shape, with a σ of so many `events`."""
    spurious = {"spurious_signal": BackgroundVariation(events * channel.signal)} if events else {}
    return replace(channel, variations={**channel.variations, **spurious})


@dataclass(frozen=True)
class PeakLimit:
    """The limits on one peak, in events.

    Attributes:
        mass: Its position, in each mass.
        width: Its σ.
        observed: None if blind.
        expected: Without a signal, from -2σ to +2σ.
        method: Where the distribution of the test statistic comes from.
        spurious_signal: The uncertainty that was taken for it.
        model: The likelihood of the data, or if blind that of the expected background.
    """

    mass: tuple[float, ...]
    width: tuple[float, ...]
    observed: float | None
    expected: list[float]
    method: Literal["asymptotic", "toys"]
    spurious_signal: float
    model: HistFactoryModel

    @property
    def limit(self) -> Limit:
        return Limit(self.observed, self.expected)


@dataclass(frozen=True, eq=False)
class GenericPeaks:
    """The likelihoods of peaks with the shape of a `search`, and these `errors`. A `blind` one has no observed data."""

    search: SpectrumSearch
    errors: SignalErrors = SignalErrors()
    blind: bool = False

    @cached_property
    def _expectation(self) -> Expectation:
        return Expectation.of(self.search)

    @cached_property
    def _pulls(self) -> np.ndarray:
        """The edges of the groups of bins, in widths from the peak. They widen outwards, and end with its tails."""
        settings = THRESHOLDS.peak_limits
        pulls = 2 * np.sinh(np.arange(-60, 61) * settings.group_width * len(self.search.spectrum.shape) / 2)
        below = self.search.request.shape.cumulative(pulls)
        first, last = np.searchsorted(below, [settings.tail_left_out, 1 - settings.tail_left_out])
        return pulls[max(0, first - 1) : last + 1]

    def _passing(self, mass: np.ndarray, width: np.ndarray) -> np.ndarray:
        """In each bin, the share of a signal that a veto or a turn-on near it lets pass, against that at its core.

        A structure that is no selection leaves a signal alone. The limit on that signal is then only weaker.
        """
        spectrum, near = (
            self.search.spectrum,
            structures_near(self.search.fit.model, self.search.probe(mass.tolist(), width.tolist())),
        )
        log = sum((term.evaluate(spectrum, term.values)[0] for term in near), 0 * spectrum.log_volume)
        factor = spectrum.binned(np.exp(log - log.max())) / spectrum.binned(log**0)
        return (factor / (factor[spectrum.within(mass, width)].max(initial=0) + 1e-300)).clip(max=1)

    def _signal(self, mass: np.ndarray, width: np.ndarray, shares: _Shares) -> BinnedSignal:
        """The peak with its errors, from the `shares` of any mass and width in some bins."""
        errors = self.errors
        varied = {
            "signal_position": [(mass * (1 + s * errors.position_error), width) for s in (-1, 1)],
            "signal_width": [(mass, width * (1 + s * errors.width_error)) for s in (-1, 1)],
        }
        rows = np.array([shares(mass, width), *(shares(*peak) for name in errors.shapes for peak in varied[name])])
        return BinnedSignal(lambda *_: rows, errors.shapes, errors.scales)

    def _in_spectrum(self, mass: np.ndarray, width: np.ndarray, edges: Edges) -> BinnedSignal:
        """The whole peak is one event, so the spectrum holds less of one that lies at its end."""
        spectrum, shape, passing = self.search.spectrum, self.search.request.shape, self._passing(mass, width)

        def shares(mass: np.ndarray, width: np.ndarray) -> np.ndarray:
            pulls = ((own - m) / w for own, m, w in zip(spectrum.edges, mass, width, strict=True))
            whole = spectrum.folded(outer([np.diff(shape.cumulative(p)) for p in pulls]))
            return rebinned(spectrum.edges, whole * passing, edges)

        return self._signal(mass, width, shares)

    def _beyond(self, mass: np.ndarray, width: np.ndarray) -> list[Channel]:
        """One empty bin for the masses above the last event, if the peak reaches them."""
        spectrum, end, reach = (
            self.search.spectrum,
            empty_beyond(self.search),
            mass[0] + width[0] * self._pulls[[0, -1]],
        )
        if reach[1] <= end:
            return []
        scale, cumulative = spectrum.weight_scale[-1], self.search.request.shape.cumulative
        signal = self._signal(mass, width, lambda m, w: 1 - cumulative((end - m) / w))
        channel = signal.channel(
            "beyond", (1.0, 0.0), signal.between(1.0, 0.0) / scale, mass[None].clip(end), np.zeros(1)
        )
        background = rebinned(spectrum.edges, self._expectation.fit.at.mean, [reach.clip(end)]) / scale
        return [replace(channel, background=background.clip(THRESHOLDS.peak_limits.least_background))]

    def model(
        self, mass: np.ndarray, width: np.ndarray, spurious: float = 0.0, expected: bool = False
    ) -> HistFactoryModel:
        """The likelihood of the data, or of the `expected` background."""
        spectrum, beyond = self.search.spectrum, self._beyond(mass, width)

        def likelihood(linearised: LinearisedSpectrum) -> HistFactoryModel:
            channel = spectrum_channel(linearised, lambda edges: self._in_spectrum(mass, width, edges))
            return HistFactoryModel([with_spurious_signal(channel, spurious), *beyond])

        bins = [np.interp(m, edges[1:], np.diff(edges)) for m, edges in zip(mass, spectrum.edges, strict=True)]
        wanted = [m + w * self._pulls for m, w in zip(mass, np.maximum(width, np.divide(bins, 2)), strict=True)]
        if wanted[0][0] >= empty_beyond(self.search):
            return HistFactoryModel(beyond)
        if expected or self.blind:
            return likelihood(LinearisedSpectrum.of(self._expectation.fit, wanted))
        probe = self.search.probe(mass.tolist(), width.tolist())
        return likelihood(
            under_signal(self.search, probe, wanted, lambda own: ClsCalculator(likelihood(own)).observed())
        )

    def limit(self, mass: np.ndarray, width: np.ndarray, spurious: float = 0.0, seed: int = 0) -> PeakLimit:
        """The limits at one mass. Every mass takes the same random numbers, which keeps the curve smooth."""
        background = self.model(mass, width, spurious, expected=True)
        data = None if self.blind else self.model(mass, width, spurious)
        found = cls_limit(background, data, seed)
        return PeakLimit(
            tuple(mass.tolist()),
            tuple(width.tolist()),
            found.observed,
            found.expected,
            "toys" if has_few_events(background) else "asymptotic",
            float(spurious),
            data or background,
        )

    def limits(self, mass: np.ndarray, width: np.ndarray, spurious: np.ndarray, seed: int) -> list[PeakLimit]:
        """The limits at each of the masses (n, k)."""
        found = []
        with progress("Limits", len(mass)) as advance:
            for peak in zip(mass, width, spurious, strict=True):
                found.append(self.limit(*peak, seed=seed))
                advance(1)
        return found
