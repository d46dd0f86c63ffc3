"""The likelihood in which a scan has tested a window's peak, in the form of HistFactory."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from sigma_lightning.inference.grids import rebinned
from sigma_lightning.inference.limits.channels import category_channels, spectrum_channel
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.histfactory import BackgroundVariation, Channel, HistFactoryModel
from sigma_lightning.inference.limits.linearised import LinearisedSpectrum
from sigma_lightning.inference.limits.signals import BinnedSignal
from sigma_lightning.inference.score.binomial import BinomialFit, signed_root
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import SignalPattern
from sigma_lightning.inference.significance.score_tests import SpectrumYields
from sigma_lightning.inference.spectrum.bumps import Bump, Peak
from sigma_lightning.inference.spectrum.discovery import SpectrumPeak, SpectrumSearch
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.thresholds import THRESHOLDS

WITHOUT_PEAK = "without_peak"


@dataclass(frozen=True)
class WindowLikelihood:
    """The `channels`, and the scan's own `z` for their signal: the signed root of its likelihood ratio."""

    channels: list[Channel]
    z: float

    @property
    def model(self) -> HistFactoryModel:
        return HistFactoryModel(self.channels)

    @property
    def held(self) -> HistFactoryModel:
        """The model whose background cannot turn into that of the fit without the peak."""
        return HistFactoryModel(
            [
                replace(channel, variations={name: v for name, v in channel.variations.items() if name != WITHOUT_PEAK})
                for channel in self.channels
            ]
        )


def model_peak(search: SpectrumSearch, excess: SpectrumPeak | None) -> Peak | None:
    """The term of the spectrum's model that has these figures, if there is one."""
    return next((peak for peak, own in search.fitted_peaks.items() if own and excess and own.mass == excess.mass), None)


def unit_shares(spectrum: Spectrum, peak: Bump) -> np.ndarray:
    """What one event of a peak adds to each bin. One event is one in the bins that events can fill."""
    shares = spectrum.binned(peak.evaluate(spectrum, np.r_[1, peak.values[1:]])[0])
    return shares if spectrum.exposure is None else shares / (shares @ spectrum.exposure)


def _edges(spectrum: Spectrum, region: Region, shares: np.ndarray) -> list[np.ndarray]:
    """The region's bins, and the spectrum's own under a peak with these `shares`."""
    found, tail = [], THRESHOLDS.limits.fine_tails
    for axis, (fine, coarse) in enumerate(zip(spectrum.edges, region.edges, strict=True)):
        below = np.r_[0, spectrum.summed(axis, shares[:, None]).cumsum()]
        first, last = np.searchsorted(below / below[-1], [tail, 1 - tail])
        found.append(np.r_[coarse, fine[first - 1 : last + 1]])
    return found


def _with_other_background(channel: Channel, other: np.ndarray, z: float) -> Channel:
    """Let the background move towards the `other` one, which the scan has fitted without the peak.

    That fit may choose another curve, add a structure or move other peaks, each at a fixed cost. HistFactory has only
    Gaussian constraints. So this is one direction with a half Gaussian, whose width is solved for the scan's `z`. The
    fit with the peak has not taken it, so it is orthogonal to that fit's residuals, and leaves an upper limit alone.
    """
    plain = ClsCalculator(HistFactoryModel([channel]))
    if plain.z <= z * (1 + THRESHOLDS.limits.other_background_from):
        return channel
    mean = plain.model.means(plain.best.strength, plain.best.others)
    residuals, whole = channel.observed - mean, other - channel.background
    taken = max(0.0, whole @ (residuals / mean)) / (residuals @ (residuals / mean) + 1e-300)
    bounds = 0.0, max(plain.z, THRESHOLDS.limits.most_pull)  # no pull can cost more than it saves

    def widened(width: float, change: np.ndarray) -> Channel:
        variation = BackgroundVariation(width * change, 0.0, bounds)
        return replace(channel, variations={**channel.variations, WITHOUT_PEAK: variation})

    def above(width: float, change: np.ndarray) -> float:
        return ClsCalculator(HistFactoryModel([widened(width, change)])).z - z

    for change in (whole - taken * residuals, whole):  # in nearly empty bins, the first may lead nowhere
        if above(1, change) < 0:
            return widened(brentq(above, 0, 1, (change,), xtol=1e-6, rtol=1e-4), change)
    return widened(1, whole)


def _spectrum_channel(search: SpectrumSearch, region: Region, signal: Bump, own: Peak | None, z: float) -> Channel:
    """The spectrum with a `signal` in place of its `own` peak, which has this `z`. All other peaks are background."""
    spectrum, shares = search.spectrum, unit_shares(search.spectrum, signal)
    linearised = LinearisedSpectrum.of(search.fit, _edges(spectrum, region, shares), [own] if own else [])
    channel = spectrum_channel(linearised, lambda edges: BinnedSignal.of_peak(rebinned(spectrum.edges, shares, edges)))
    if own is None:
        return channel
    other = rebinned(spectrum.edges, search.without[own].at.mean, linearised.edges)
    return _with_other_background(channel, linearised.merging @ other, z)


def _category_channels(model: CategoryFit, fit: BinomialFit, pattern: SignalPattern, is_seen: bool) -> list[Channel]:
    """A signal that the score has not seen is like the background in it, and so changes no category's share."""
    layout, shares = model.layout, pattern.shape.shares(model.layout.region.bounds)
    signal = BinnedSignal.of_peak(shares * is_seen, layout.categories.efficiencies, layout.whole(pattern))
    return category_channels(layout, model.null, fit, signal, pattern.leak if is_seen else None)


def spectrum_likelihood(
    search: SpectrumSearch, region: Region, excess: SpectrumPeak, score: tuple[CategoryFit, SignalPattern] | None = None
) -> WindowLikelihood:
    """That of a peak in the spectrum alone. One of its model has the shape that it was fitted with.

    The categories of any `score` come along without a signal, so that a user can put one in.
    """
    own = model_peak(search, excess)
    channels = [_spectrum_channel(search, region, own or search.probe(excess.mass, excess.width), own, excess.local_z)]
    if score:
        channels += _category_channels(score[0], score[0].null, score[1], is_seen=False)
    return WindowLikelihood(channels, excess.local_z)


def score_likelihood(search: SpectrumSearch, model: CategoryFit, pattern: SignalPattern) -> WindowLikelihood:
    """That of the spectrum and all categories, with the peak that a test has ended on."""
    region, shape = model.layout.region, pattern.shape
    fit = model.fit(pattern, SpectrumYields.of(search, [shape], region.unit)[0])
    listed, overlap = search.shown_as(probe := search.probe(shape.mass, shape.width))
    spectrum = _spectrum_channel(
        search, region, probe, model_peak(search, listed), overlap * listed.local_z if listed else 0
    )
    return WindowLikelihood(
        [spectrum, *_category_channels(model, fit, pattern, is_seen=True)], signed_root(model.null, fit)
    )
