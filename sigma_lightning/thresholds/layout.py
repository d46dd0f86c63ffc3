"""The thresholds that place the windows, and decide where a score may be searched. Lengths are in windows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Windows:
    """The default windows."""

    relative_widths: tuple[float, float] = (0.12, 0.3)
    """A window's width in log m, for one mass and for two. It spans ±2σ at a resolution of 3% and of 7.5%."""

    in_range: int = 6
    """At least so many windows fit side by side into the range, so that each has its sidebands."""

    stray_events: int = 5
    """No window is laid for so many outermost events at each end."""

    tail_share: float = 1e-3
    """The bulk of the spectrum leaves out this share at each end."""

    tail_reach: float = 1.0
    """A tail is followed for at most this many times the bulk's range."""

    tightest: float = 2.4
    """Near an end, a peak's own window may narrow to so many of its widths, to leave room for a sideband."""

    room: float = 0.95
    """Such a window's width is this share of the distance from the peak to that end."""

    peak_widths: int = 4
    """A window that follows a peak spans so many of its widths, and holds 95% of a Gaussian."""

    finest: float = 1 / 3
    """A measured resolution narrows a window to this share at most. Its narrowest peak is 2.5 times finer still."""

    least_in_range: int = 3
    """Even at a coarse stated resolution, so many windows fit into the range."""

    end_margin: float = 1.1
    """The distance from an end of the spectrum to the middle of the last window with two sidebands."""

    plane_quantiles: tuple[float, float] = (0.002, 0.9999)
    """In two masses, windows lie between these quantiles of each. A logarithm stretches the low end, where little is
    to be found."""

    least_events: int = 30
    """A window and its sidebands need so many events together for a verdict, or the asymptotic Z fails."""

    classifier_events: int = 300
    """A window needs so many events for a classifier. With fewer, the part that trains is too small to learn from."""


@dataclass(frozen=True)
class Sidebands:
    """The bins in and beside a window, and which of them a fit of the score takes."""

    bins: tuple[tuple[int, int], tuple[int, int]] = ((12, 18), (6, 6))
    """For one mass and for two: the bins along a window, and those on each side. A bin is about as wide as the
    narrowest peak."""

    least_inside: float = 1 / 3
    """A fit needs this share of the window's bins."""

    least_beside: float = 1 / 2
    """It needs sideband bins that number this share of the window's, to measure the drift."""

    faintest_flank: float = 2.0**-3
    """A flank that has fallen to this is ignored. That is at twice the masked distance."""

    masked_widths: float = 3.5
    """A prominent peak is left out of other fits this far from its centre, where a Gaussian has 0.2% of its height. Two
    excesses within that distance are one, and a window whose middle lies within it shows the peak."""

    structure_within: float = 1.0
    """A structure this near to the window's middle cannot be left out of the fit, and gets a term of its own."""

    shoulder: float = 0.3
    """The same holds if the curve itself has taken a turn-on, and its log slope bends by this much in a window."""

    shoulder_reach: float = 1.5
    """That bend is sought this far on each side of the middle."""

    bend_step: float = 0.25
    """The spectrum's slope and curvature are differences over this step to each side, which is the σ of a wide peak."""

    enclosed: float = 0.9
    """A window has two sidebands if usable bins lie this far from its middle on both sides, where a line can be
    anchored."""


@dataclass(frozen=True)
class MassProxies:
    """The check for features from which the mass can nearly be computed."""

    open_share: float = 0.3
    """The mass is nearly fixed if the features leave less than this share of its interquartile range open."""

    open_windows: int = 3
    """They must also leave less than so many default windows. A cut that is any broader cannot make a peak."""

    named_factor: float = 1.3
    """A feature is named if shuffling it widens the residuals by this factor, which noise does not."""

    least_events: int = 500
    """With fewer events the regression learns nothing, and is not tried."""

    most_events: int = 20_000
    """It takes at most so many, for its time."""

    most_paired: int = 10
    """Up to so many features, it gets the gap and the product of every pair. Beyond, their number is too large."""

    rounds: int = 3
    """With more features, pairs are added in so many rounds."""

    pairs_in_a_round: int = 12
    """Each round adds the so many pairs that best explain what is left."""
