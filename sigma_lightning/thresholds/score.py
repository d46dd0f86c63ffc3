"""The thresholds of the score's tests. Lengths are in windows, and a drift's size is a shift of the events in σ.

The priors were set on simulated backgrounds and on same-sign muon pairs.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Filters:
    """The family of filters, its prior, and the search through it."""

    widths: tuple[float, ...] = (0.08, 0.16, 0.32, 0.64, 1.28)
    """A filter's σ in a feature, from the finest that the levels resolve to nearly flat. Centres lie one σ apart."""

    usual_features: float = 3.5
    """The prior expects an excess to stand out in so many features."""

    most_likely: float = 0.7
    """It gives no feature a higher chance than this, so that any can be left out."""

    bands: tuple[float, ...] = (10.0, 7.0, 5.0, 3.5, 2.0, 1.0)
    """The edges of a filter's categories in -2 log g, from its top. Little signal lies beyond the first."""

    top: float = 1.5
    """The top lies this far above the mean log g under g². A filter far out in a tail has no events near its centre."""

    widest_share: float = 0.05
    """A filter whose Σ g² exceeds this share of the events is left to the trees, since the drift limits it."""

    widest_events: int = 5000
    """The same holds above so many events."""

    starts: int = 12
    """So many boxes from each search in each of the `cores` start a climb. Missing the best filter only makes p
    larger."""

    sweeps: int = 6
    """A climb makes at most so many rounds through the features."""

    cores: tuple[tuple[float, float], tuple[float, float]] = ((-0.45, 0.2), (-0.2, 0.45))
    """Boxes are sought in these two parts of the window, from its middle, so that a narrow peak is not diluted."""

    depth: float = 3.0
    """While it searches, the drift is that of a filter this many σ out in a tail."""

    drift_scales: tuple[float, float] = (0.4, 3.0)
    """It has the likelier of these multiples of the usual scale. The final test measures the scale."""

    sparse_bins: int = 2
    """No sparse bin counts more than this many times the peak's own, so that a single event cannot lead the search."""

    least_skew: float = 0.1
    """The factor that a peak's shape gives a sum's skewness counts as at least this, which errs towards a larger p."""

    promising: float = 2.0
    """Beside the best filter, those with this log Σ π/p are tested. A lower one is far from 3σ."""

    least_height: float = 0.1
    """A filter's stored score has at least this excess in its core, so that it still ranks the events."""


@dataclass(frozen=True)
class Ridges:
    """The check for a ridge that moves through a filter as the mass changes."""

    beside: tuple[int, int] = (2, 6)
    """A ridge is sought between these distances from the peak, in its widths, where the peak itself has faded."""

    features: int = 4
    """So many of the filter's narrowest features are sheared, two at a time."""

    drift: float = 0.05
    """A relative error on the events under a sheared filter, since the background drifts too."""

    least_z: float = 4.0
    """A ridge needs this Z, which noise seldom reaches in any of the shears."""

    least_height: float = 0.25
    """It also needs this share of the peak's height. A ridge may fade, and bend away from a straight shear."""

    log_shears: tuple[float, float, float] = (-1.0, 2.0, 0.5)
    """The start, end and step of the shears' binary logarithms, in σ for each width of the peak. A slower ridge is no
    peak."""


@dataclass(frozen=True)
class Drift:
    """The priors on how the background's share in a category may change with the mass."""

    parts: tuple[tuple[float, float], tuple[float, float], tuple[float, float]] = ((2.0, 1.0), (0.7, 0.2), (0.3, 0.05))
    """The length and the size of each part of a Gaussian process, in units of the measured scale. Finer parts are
    smaller, or they would take a peak."""

    usual_scale: float = 0.06
    """The median of that scale's log-normal prior, which is what ordinary windows show."""

    scale_prior: float = 1.0
    """Its width in the logarithm, which lets a kinematic edge have a far larger drift."""

    sculpted_peak: float = 0.06
    """The size of a peak that a cut makes of the background, in the same unit. The template has its own too."""

    template_error: float = 0.5
    """The size of the template's offset and slope against the data, in the same unit."""

    least_template_error: float = 0.05
    """A further offset that is not scaled, since no template is better than that."""

    free_size: float = 0.5
    """The size of whatever is all but free: a step, a prominent peak's flank, a peak in one of two masses, and a change
    of the tested shape. A cubic has twice this, over its degree."""

    depth_length: float = 1.2
    """Cuts whose depths differ by fewer σ drift alike, since they share their events' features."""

    modes: tuple[int, int] = (12, 28)
    """The Gaussian process keeps so many modes, for one mass and for two. The others are far below the sculpted
    peak."""

    cut_modes: int = 4
    """Its dependence on the cut keeps so many, which hold nearly all of the variance."""

    over_steepness: float = 2.0
    """A filter's measured steepness is multiplied by this, since spreads and correlations drift too."""

    least_steepness: float = 1.5
    """It counts as at least this. A filter in the bulk feels no shift, but does feel a change of spread."""

    step_widths: tuple[float, float, float] = (1 / 30, 1 / 10, 1 / 5)
    """The widths of the steps that are tried, from sharper than a bin to nearly a peak's."""

    cubic_reach: float = 2.0
    """The cubic spans this far on each side of the middle, which in one mass is the whole of the sidebands."""

    trained_template_error: float = 2.0
    """In a limit, the template's offset and slope are this large, and so free: the flow has learned the signal."""

    worth_a_fit: float = 9.0
    """A step or a cubic is fitted if it promises this much to second order. The drift takes a smaller one."""

    scale_rounds: int = 3
    """The fit is repeated at ever better scales at most so many times."""

    settled_scale: float = 1.5
    """That ends once the scale changes by less than this factor, which is well within its error."""

    usual_below: float = 2.0
    """A scale below this multiple of the usual one changes little, and needs no second search for the peak."""

    cubic_degree: int = 3
    """The cubic's degree. A higher one could follow the widest peak."""

    depth_offset: float = 0.5
    """A cut h σ out in a tail changes its log share by about h plus this for each σ of shift, as a normal tail does."""

    log_scales: tuple[float, float, float] = (-4.0, 6.1, 0.25)
    """The start, end and step of the scales that are tried, as binary logarithms over the usual one. They span the
    prior."""


@dataclass(frozen=True)
class TurnOns:
    """The priors on how the spectrum under a cut may differ from that of all events, as on a trigger's turn-on."""

    shift: float = 0.1
    """How far it may be shifted for events that lie one σ apart. Those of a trigger on pT reach this."""

    blur: float = 0.02
    """Half of how much the variance of its blur may differ, which that trigger reaches too."""

    rest: float = 0.35
    """The size of the higher orders, as a share of the blur's term nearby. It covers a turn-on twice as sharp."""

    rest_length: float = 0.2
    """Their length, which is about the σ of a wide peak."""

    most: float = 3.0
    """No term is larger than this. It frees a bin at a sharp step, and lets no odds overflow."""

    least: float = 0.01
    """A mode that stays below this is far below the usual drift, and is left out to save time."""


@dataclass(frozen=True)
class Signal:
    """The peaks that the score is tested for, and what is assumed of them."""

    grid: tuple[tuple[tuple[float, float, float], float], tuple[tuple[float, float], float]] = (
        ((1.0, 0.63, 0.4), 1.1),
        ((1.0, 0.5), 1.7),
    )
    """For one mass and for two: the peaks' widths over that which fills the window, and the most that they lie apart in
    their widths. A finer grid adds trials and little Z."""

    tail_share: float = 0.2
    """This share of a peak lies in a wider Student t until that is measured, since real peaks have tails."""

    tail_width: float = 1.5
    """The scale of that t, in the peak's widths."""

    tail_freedom: int = 3
    """Its degrees of freedom, which give tails that fall as the fourth power."""

    seen: float = 0.7
    """A test takes the score to see this part of a signal, and the rest to look like the background. It weighs the
    score against the spectrum, so it changes the power and not the calibration."""

    most_seen: float = 1.1
    """For the yield that part is unknown, with a flat prior up to about this."""

    most_seen_softness: float = 0.2
    """The prior ends over this width, since the peak's shape is not exact."""

    most_compact: float = 0.3
    """The trees' signals have scales that rise tenfold from this times the tightest cut's efficiency."""

    broadest: float = 0.5
    """They end below this, where a signal is all but the background."""

    free_shape_z: float = 2.0
    """From this Z on a peak's shape is set free. Below it, no free shape is likely to reach 3σ."""

    anchors: float = 1.25
    """The template holds the line through a signal's tails out to this far from the middle, where its anchors lie."""

    tail_prior: float = 0.2
    """The prior width of a free peak's tail share, which lets it range from none to most."""

    most_tail: float = 0.8
    """The bound of that share, so that a core remains."""

    tilt_prior: float = 0.3
    """The prior width of the slope of its log shares over the categories."""

    leak_prior: float = 0.5
    """The prior width of what the template holds of it, since the flow learns a part of a strong signal."""

    narrowest: float = 1 / 24
    """A free peak's least σ, which in one mass is half a bin."""

    widest: float = 0.7
    """Its largest σ. A wider peak would fill the sidebands."""

    most_pull: float = 4.0
    """The tilt and the leak stay within so many widths of their priors."""
