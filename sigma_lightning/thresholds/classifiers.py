"""The thresholds of the classifiers. They set the sensitivity, and a test of the trees holds whatever they are."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Coordinates:
    """The map of each feature to its normal score."""

    levels: int = 130
    """A feature is cut into so many levels, evenly spaced in its normal score. That is 0.05σ, and fits into a byte.
    Stored classifiers depend on it and on `reach`, so a change needs a migration."""

    reach: float = 3.2
    """The normal score of the outermost edges. Beyond it, a quantile rests on too few events."""

    drift_degree: int = 2
    """Each quantile is a polynomial of this degree in the mass. A parabola is too stiff to make or hide a peak."""

    mass_slices: int = 12
    """The quantiles are measured in at most so many slices of mass, which is ample for a parabola."""

    slice_events: int = 300
    """A slice has at least so many events, so that its quantiles reach beyond 2σ."""

    mass_steps: int = 48
    """The polynomials are tabulated in so many steps. In one mass, that is one for each bin of a window and its
    sidebands."""

    step_events: int = 100
    """Where the map follows each step, one with fewer events is joined with its neighbours."""

    most_events: int = 400_000
    """A larger sample is thinned, for the time and the memory."""


@dataclass(frozen=True)
class FeatureSteps:
    """The search for a feature that has a step in the mass."""

    cuts: tuple[float, ...] = (-1.9, -1.2, 0.0, 1.2, 1.9)
    """The normal scores at which a step is sought: in the middle, and in each tail."""

    cubic_precision: tuple[int, float, int, int] = (0, 0.1, 1, 1)
    """The precision of each term of a cubic in the log odds, which takes any smooth drift."""

    slight_prior: float = 0.05
    """The prior width of a log height that the score's usual drift takes anyway."""

    step_prior: float = 3.0
    """The same for any other step, which is all but free."""

    step_width: float = 1 / 12
    """The width of a step in windows, which is one bin."""

    peak_widths: tuple[float, float, float] = (0.1, 0.25, 0.5)
    """A step must beat peaks of these widths, so that a strong signal is not taken for one."""

    worth_a_fit: float = 8.5
    """A step is fitted if it promises this much to first order, which is half of its cost."""


@dataclass(frozen=True)
class Boxes:
    """The search for boxes in the features with more data than template."""

    cell_levels: float = 8.3
    """The levels in one cell of the grid. Twelve cells then span ±2.5σ."""

    widths: tuple[int, int, int] = (2, 4, 6)
    """A box is so many cells wide, or spans its feature. Each further width multiplies the work."""

    systematic: float = 0.025
    """A relative error on each box. It keeps a faint mismatch over many events from outranking a compact excess."""

    least_variance: int = 10
    """This is added to each box's variance, so that a few events in an empty corner do not rank first."""

    most_features: int = 5
    """All boxes are tried in up to so many features, which makes three million. Each further one has 20 times as
    many."""

    z_margin: float = 1.5
    """A box is a candidate if its Z is within this of the best. Noise reorders boxes by about as much."""

    most_candidates: int = 3000
    """At most so many candidates are compared, for the time."""

    beam: int = 512
    """Among more features, so many of the best boxes are cut in one feature more."""

    same_features: int = 2
    """So many of them may have the same features, so that one fluctuation cannot fill the beam."""

    overlapping_features: int = 3
    """Boxes that overlap in this many features show the same excess."""


@dataclass(frozen=True)
class Blobs:
    """The Gaussian blobs that are fitted from the best boxes."""

    searches: int = 2
    """Among few features there are so many box searches, each on a shifted grid, since an edge can part a signal."""

    starts: int = 3
    """So many boxes from each start a blob."""

    candidates: int = 16
    """Among many features, so many unlike boxes in three features and in four start one."""

    grown: int = 3
    """So many blobs of each kind may then take on further features."""

    temperature: float = 2.0
    """It divides each blob's evidence, so that the best one does not take all the weight."""

    least_weight: float = 0.01
    """A blob with less weight in the mixture is left out, for the time."""

    spanning: int = 2
    """A box whose half width in σ is larger spans its feature, and says nothing about it."""

    spanning_width: float = 1.5
    """In such a feature a blob starts with this σ, in half widths, which is nearly flat."""

    compact_width: float = 0.8
    """In any other it starts with this one, which has about the box's extent."""

    start_height: int = 2
    """It starts this many times as high as its box's mean excess, since a Gaussian peaks above its mean."""

    least_excess: float = 0.1
    """That excess counts as at least this, so that its logarithm exists."""

    height_prior: tuple[float, float] = (0.5, 1.5)
    """The mean and the width of the prior on a blob's log height. It is weak, and keeps a blob from a few events."""

    width_prior: float = 0.7
    """The prior width of log σ about its start, which is a factor of two."""

    margin: float = 0.25
    """This is added to a blob's starting σ, for the prior on its centre and to choose its events, since the grid is
    coarse."""

    most_features: int = 8
    """A blob may grow to so many features, and the trees see as many. Each further one adds noise."""

    feature_cost: float = 2.0
    """A further feature must promise this much more log likelihood than the best of useless ones would."""

    added_width: float = 1.5
    """It starts with this σ, which is nearly flat."""

    most_pull: int = 6
    """A parameter stays within this many widths of its prior's mean, so that no fit runs away."""

    faint_excess: float = 0.01
    """Events where the excess is smaller say nothing about further features, and are left out of that choice."""

    most_steps: int = 25
    """A blob's fit takes at most so many steps, since a classifier needs few digits."""


@dataclass(frozen=True)
class Trees:
    """What the `classifier` section of a config leaves fixed."""

    template_events: int = 2
    """Each forest draws so many template events for each data event. Its own draw keeps the forests apart."""

    feature_share: float = 0.6
    """Each split chooses among this share of the features, for the same reason."""

    least_leaves: int = 4
    """A tree may have so many leaves however few the events are."""

    events_for_a_leaf: int = 2000
    """It may have one more for so many events, since a small window cannot fill a large tree."""

    least_leaf_size: int = 20
    """A small sample lowers `leaf_size`, but not below this, where a leaf's value is noise."""

    members_for_a_forest: int = 16
    """So many `members` make one forest, so that the 12 scorers of `evaluate` cost about as much as `members`
    forests."""

    leaf_divisor: int = 100
    """A small sample lowers `leaf_size` to its events over this, so that a 1% cut can still be placed."""

    least_events: int = 40
    """Each class needs so many events, which fill one leaf in each half."""


@dataclass(frozen=True)
class Folds:
    """Which events train a classifier, and which it scores."""

    slices: int = 20
    """A window's events fall into so many slices at random, which sets the steps of 5%."""

    stages: tuple[int, int, int] = (5, 10, 14)
    """A classifier is trained on each of these numbers of slices. More stages gain little, and each takes as long."""

    latest_start: int = 10
    """The test starts after so many slices at the latest, so that half of the events are tested."""

    evidence_to_start: float = 2.0
    """It starts earlier once the blobs have this log evidence, since a signal that is learned should be counted."""

    efficiencies: tuple[float, ...] = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)
    """The share of the template that each cut keeps. They step by half a decade, to follow any signal's purity."""

    tie_break: float = 1e-3
    """The size of the noise on each score of the trees, since they give many events the same one."""

    least_tie_break: float = 1e-9
    """The same for a score of any scale, as a share of it. That reorders only what single precision cannot part."""

    lent_share: float = 0.5
    """A template of the user's own may learn from this share of the sidebands. The rest are tested, and measure the
    background."""

    held_out_template: float = 1 / 4
    """This share of the template trains nothing. It sets the cuts, and enters the likelihood."""

    tightest_category: int = 4
    """A cut is used only if so many tested events are expected beyond it."""

    evaluation_folds: int = 4
    """`evaluate` uses so many folds, so that each scorer trains on most of the events."""

    evaluation_rounds: int = 3
    """It averages over so many splits into folds, which lowers the scores' noise."""


@dataclass(frozen=True)
class Descent:
    """How the built-in networks and densities are trained."""

    largest_batch: int = 2048
    """A batch has at most so many data events. It then holds about ten of a signal at the threshold of discovery."""

    least_batches: int = 4
    """A small window's events make so many batches, so that its fit still takes enough steps."""

    warm_up: float = 0.1
    """The learning rate rises over this share of the steps, since the first gradients are all noise."""


@dataclass(frozen=True)
class Networks:
    """The neural classifier."""

    start_log_odds: float = -3.5
    """A network starts with an excess of 3% everywhere. From much less, its gradients are too faint to grow one."""

    first_scale: float = 3.0
    """The first layer moves this much faster than the last, since a thin slab needs large weights."""

    best_members: float = 0.5
    """This share of the networks is averaged, by their loss. Some of the others never find a weak signal."""

    level_scale: float = 0.02
    """The overall level of the ratio moves this much slower than the weights, as it differs from 1 by only S / B."""


@dataclass(frozen=True)
class Densities:
    """The mixtures of Gaussians in ANODE and R-ANODE."""

    start_width: float = 0.6
    """A Gaussian starts with this σ, so that it reaches a signal from afar and is not yet the background."""

    assumed_z: float = 2.0
    """R-ANODE's signal has this S / √B among the training events. A larger one shows in the spectrum anyway."""

    best_starts: float = 0.25
    """This share of R-ANODE's fits is averaged. Many of the others miss a weak signal."""
