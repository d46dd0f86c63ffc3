"""The description of an excess."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Excess:
    """How an excess is measured, and its events weighted and listed. None of these changes a Z."""

    parabolic_z: float = 10.0
    """From this Z on, the likelihood of a peak in the spectrum is a parabola in its mass and width. Below it, their
    errors also take its true shape. The benchmark `peak-errors` has the pulls."""

    reach: float = 8.0
    """The events within so many widths of a peak describe it. A parabola then costs the subtraction little precision,
    and still follows the background's drift."""

    least_reach: int = 5
    """They reach at least so many bins to each side, which leaves sidebands beside a peak that fills one bin."""

    drift_degree: int = 2
    """The background's features may change with the mass as a polynomial of this degree, as in the normal scores."""

    neighbour_share: float = 0.01
    """Another peak is subtracted on its own if it brings this share of the peak's events. Less can move no quantile by
    more than that."""

    least_passing: int = 10
    """The fit of the purity starts from a cut that at least so many events pass, whose spread can be measured."""

    features_gain: float = 9.0
    """For a peak of the spectrum, the features enter the purity if a cut on the score adds this much to its Z². That
    is 3σ, which noise seldom offers."""

    most_features: int = 8
    """The purity depends on at most so many features apart from the score, as a blob does."""

    centre_prior: float = 1.0
    """The prior width of the purity's slope along an axis, over the spread at the start. It lets the centre move by
    about that spread."""

    curvature_prior: float = 0.2
    """The same of its curvature on each side, which starts at -1/2.
    The spread may so double, and stays finite."""

    cross_prior: float = 0.2
    """The same of the products of two pulls, which turn the axes. It allows correlations as large."""

    score_prior: float = 0.5
    """The prior width of its slope in the score, which starts at 0 and is 1 for a perfect classifier."""

    most_fitted: int = 200_000
    """The purity is fitted to at most so many events, for the time. Those with the best scores are all among them."""

    least_precision: float = 0.6
    """The subtraction reaches as far into the background as leaves this share of the best effective number of events.
    The errors then grow by 30% at most."""

    enough_events: int = 1000
    """It goes further if that leaves so many effective events, which measure a centre to 4% of the spread."""

    least_z: float = 2.0
    """A column is described if the weights of the events that have it sum to so many of their errors."""

    least_core_values: int = 3
    """A core needs so many different values within one σ of its centre. With fewer, σ collapses onto one of them."""

    smoothing: float = 0.45
    """A centre is the top of a distribution that is smoothed with this share of its spread. More follows a long tail,
    and less follows the noise. For a jet's mass in 450 Pythia events, this misses the true top least."""

    apart_z: float = 3.5
    """A column sets an excess apart if their separation is so many of its errors. It is the largest of many
    distances, so noise reaches this in about one column of a hundred."""

    narrow_share: float = 0.5
    """The headline names such a column if the excess has less than this share of the background's spread, and so is a
    cluster."""

    large_separation: float = 0.5
    """It also does from this separation on, where one cut tells most of the excess from most of the background."""

    curve_step: float = 0.5
    """The points of the p-value curve lie this share of the narrowest σ apart, which misses 2% of a Z at most."""

    least_probability: float = 1e-3
    """An event whose odds are below this share of its peak's best, or of 1, counts as background. It is then ranked
    with the events elsewhere, by its window's score."""

    most_candidates: int = 2_000_000
    """`candidates.csv` has at most so many events, which is twice the paper's sample and a few hundred megabytes."""
