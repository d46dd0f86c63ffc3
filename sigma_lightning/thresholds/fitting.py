"""The thresholds of reading events, fitting the flow and drawing templates.

A reason says what a threshold is for. Where it names no derivation, source or measurement, the value is a round
number for that purpose, and is not known to be the best.

A stored run reads its events and its checkpoints with today's values, so a change to one of those needs a migration.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class EventSelection:
    """Which events a fit takes, and when a column is refused."""

    injectable_share: float = 0.7
    """`n_signal` draws from this first share of a file's signal. The rest is never injected, so that a classifier is
    judged on signal that it has not seen."""

    least_events: int = 200
    """A flow is not fitted to fewer events, or to weighted ones that count for fewer."""

    same_as_derived: float = 1e-5
    """A column of an LHCO file is a copy of the derived value of that name if it differs by less, which allows for
    rounding."""

    most_categories: int = 256
    """A feature of text or of very large integers may have this many values, which are numbered. A number then fits in
    one byte."""

    most_in_few_values: float = 0.5
    """A column is refused as discrete where a few values cover more than this share of the events. That holds for a
    mass, and for a feature under the logit map, which both need a density."""

    few_masses: int = 2
    """That many values are few for a mass."""

    few_features: int = 50
    """That many are few for a feature, or one for every `events_for_a_value` events if that is less."""

    events_for_a_value: int = 20
    """In a small sample, 50 values would cover half of any column."""


@dataclass(frozen=True)
class DiscreteValues:
    """When a value of a feature has a probability of its own, which a density cannot describe."""

    most_values: int = 4096
    """A feature with more different values is fitted as continuous."""

    least_repeats: int = 20
    """A feature that is not whole numbers is discrete if its values occur this often on average."""

    spike_share: float = 0.005
    """In a continuous feature, a value such as 0 or -999 is a spike if it has this share of the events."""

    spike_events: int = 10
    """A spike also needs this many events, since in a small sample a few make that share."""

    spike_factor: int = 5
    """It also needs this many times the median count of a value, since rounding makes all values repeat."""


@dataclass(frozen=True)
class MassOutliers:
    """When a mass lies so far from the spectrum that it must not set its scale."""

    gap_factor: int = 10
    """A gap sets outliers apart if it is this many times the range of the other masses, or for a code the next gap."""

    most_codes: int = 3
    """This many values at each end may be codes for a missing mass, such as -999, -1 and 0."""

    outer_share: float = 0.01
    """Only this share of the values at each end can be outliers. More are a part of the spectrum."""

    least_values: int = 20
    """With fewer different masses there is no telling what is far."""


@dataclass(frozen=True)
class Collisions:
    """When rows are taken for one collision. `data/copies.py` describes the search."""

    text_precision: float = 2e-5
    """Values agree within this relative precision. Six significant digits err by up to 5e-6, and a formula adds up the
    errors of a few columns."""

    exact_precision: float = 1e-9
    """Values also count as exactly equal within this one. Anything finer is the noise of arithmetic."""

    cell_width: int = 32
    """A cell is this many precisions wide. Chance then makes at most about one tight cell for every 16 loose ones."""

    grids: int = 3
    """The cells are laid this many times, each with another shift, so that rows which one grid parts meet in
    another."""

    tight_factor: int = 3
    """Collisions need this many tight cells for each loose one. Without it, the uneven gaps between ratios of small
    counts would pass."""

    tight_lead: int = 5
    """They need this many tight cells more. Chance gives that lead less than once in 16⁵."""

    most_rows: int = 100
    """A cell with more rows holds a code such as -999, and no collision."""

    most_over_usual: int = 5
    """So does one with this many times the rows of most tight cells."""

    scale_rows: int = 2000
    """About this many rows give a column's usual size."""

    largest_share: float = 0.05
    """One collision of `--data.event` may have this share of the rows. More could not be kept in one fold."""

    always_allowed_rows: int = 100
    """It may always have this many rows, so that a small file is not refused."""

    columns_tried: int = 32
    """A spectrum without features looks at this many other columns, which bounds the time for a wide file."""

    columns_compared: int = 6
    """It compares its rows in this many of them, those with the most different values."""

    least_column_values: int = 100
    """Such a column needs this many values, or a tenth of the first rows. One with fewer may be a property of the file
    or the stream, such as a weight."""


@dataclass(frozen=True)
class EventWeights:
    """How weights, and negative ones, reach the flow and the classifiers."""

    trend_neighbours: int = 64
    """The trend of the weights in the mass is their geometric mean over this many events on each side."""

    least_net: float = 0.02
    """Σ w / Σ |w| is taken to be at least this, where few events have by chance made it less."""

    refused_below_zero: float = 5.0
    """A sum of weights is refused if it lies this many errors below zero. Very many ranges are tested, so less would
    occur by chance."""

    most_sign_events: int = 400_000
    """The trees that learn where the weights are negative see at most this many events, which bounds their time."""

    sign_training_share: float = 0.7
    """They learn from this share. The rest stops them, and tests whether the weights sum below zero anywhere."""

    least_of_a_sign: int = 50
    """With fewer events of one sign, trees cannot learn where it is, and one share holds everywhere."""

    sign_trees: int = 400
    """The most trees. They stop sooner when the held-out events no longer gain."""

    sign_leaves: int = 6
    """The leaves of each tree."""

    sign_leaf_size: int = 100
    """The fewest events in a leaf, from which its share of negative weights is measured."""


@dataclass(frozen=True)
class MassScale:
    """How a mass is scaled for the network."""

    farthest: int = 2
    """A scaled mass is pulled in to this size, so that a far outlier cannot wreck a training step."""

    logarithmic_span: int = 20
    """A mass may be taken as its logarithm if its ends differ by this factor. On a linear scale, the flow cannot follow
    a momentum that grows with the mass over decades."""

    logarithmic_gain: int = 2
    """The logarithm must also spread the middle half of the events this many times as widely."""


@dataclass(frozen=True)
class FeatureMaps:
    """How each feature alone is mapped to a unit normal."""

    knots: int = 201
    """The quantile map has this many evenly spaced knots, so up to 2% of the events lie between two."""

    misplaced_at_first: tuple[float, float, float] = (0.1, 0.0001, 2.5)
    """A further knot is added where a straight map would misplace more events than all of these allow: a share of those
    between two knots, a share of all, and a multiple of what chance gives. The flow cannot mend what lies between two
    knots."""

    misplaced_thereafter: tuple[float, float, float] = (0.05, 0.0, 1.5)
    """The same beside a knot that was added. Chance is then no longer the likely cause, and less is let pass."""

    logit_margin: float = 1e-6
    """The logit map stays this far from 0 and 1, which keeps the smallest and the largest event finite."""


@dataclass(frozen=True)
class DependenceMap:
    """The small networks that predict a discrete or spiked feature from the others."""

    most_segments: int = 24
    """A feature's range is cut into at most this many segments, each an output of its network. Further values share one
    with their neighbours."""

    least_share: float = 0.002
    """Values with a smaller share of the events share a segment too."""

    grid: tuple[float, int] = (2.7, 19)
    """Beside a spike, the continuous part is cut too: out to this normal score, at this many points."""

    width: int = 32
    """The size of each of the two hidden layers."""

    batch: int = 512
    """The events in a step."""

    learning_rate: float = 0.02
    """AdamW's first rate, which falls linearly to zero."""

    weight_decay: float = 0.1
    """AdamW's weight decay."""

    passes: int = 4
    """In more passes over the events, the networks learn a small sample by heart."""

    most_steps: int = 1000
    """This bounds the time for a large sample."""

    least_kept: float = 1e-3
    """A segment keeps at least this part of its overall share, so that the map stays invertible."""

    related_p: float = 1e-3
    """Among many features, a network sees only those whose χ² test of independence has a smaller p. It would make up a
    dependence on the others."""

    tested_events: int = 200_000
    """That test takes at most this many events."""

    tested_slices: int = 8
    """It cuts a continuous feature into this many slices."""

    free_network_z: int = 4
    """A network that sees all features is kept instead if held-out events prefer it by this many σ. A dependence may
    show in no pair."""

    held_out_one_in: int = 5
    """One event in this many is held out for that choice."""

    most_held_out: int = 20_000
    """At most this many are."""


@dataclass(frozen=True)
class DriftMap:
    """The splines that follow each feature's quantiles along the mass."""

    levels: int = 33
    """The quantiles of each feature. The number is odd, so that the median is one."""

    most_cells: int = 400
    """The quantiles are measured in at most this many cells of mass, which every checkpoint stores."""

    cell_events: int = 150
    """A cell holds at least this many events."""

    outermost_score: float = 3.0
    """The normal score of the outermost quantiles, if the cells are large enough."""

    tail_events: int = 3
    """A smaller cell keeps about this many events beyond each outermost quantile, so that it is still measured."""

    window_weight: float = 0.2
    """The weight of an interpolated cell inside a window, where a measured one has 1. It matters only in a window so
    wide that nothing else holds the splines."""

    least_slope: float = 0.02
    """A quantile rises at least so steeply with its normal score, which keeps the map invertible."""

    tail_steps: int = 4
    """A tail goes on with the mean slope of this many outermost steps. A slope of 1 leaves a step in the density, which
    the flow smears into a compact surplus of data."""

    tail_slopes: tuple[float, float] = (0.5, 2.0)
    """The bounds of that slope. A flatter tail would throw far events further out still."""

    log_penalties: tuple[int, int, int] = (-2, 5, 15)
    """The penalties on roughness that cross-validation tries: the lowest and the highest power of ten, and their
    number. Unpenalised splines swing across a window in a small sample, and make false excesses."""

    stiffness: float = 3.0
    """The cost of a degree of freedom, where plain cross-validation has 1. It is higher because a curve must also
    bridge a window."""

    least_spare: float = 0.05
    """Where the cells are too few for any curve, a floor of this over the degrees of freedom favours stiff ones."""

    outlier_misfit: int = 4
    """A cell with this many times the median misfit counts half, so that a narrow resonance pulls little."""

    rounds: int = 5
    """The splines are fitted this many times, each with the outliers' weights from the fit before."""


@dataclass(frozen=True)
class Training:
    """The size, the length and the optimiser of a fit, as far as its config leaves them open."""

    batches: tuple[tuple[int, int], ...] = ((0, 256), (4000, 512), (20_000, 1024), (60_000, 2048), (400_000, 4096))
    """From so many training events on, a step has so many. A larger batch spreads a step's fixed costs, and on the
    Pythia sample eight times the batch gave the same template in as many passes."""

    learning_rates: tuple[tuple[int, float], ...] = ((0, 0.003), (60_000, 0.004), (400_000, 0.006))
    """From so many training events on, this is the peak rate. A higher one learns fine structure sooner, and a small
    sample by heart."""

    widths: tuple[tuple[int, int], ...] = ((0, 64), (9, 80), (21, 96))
    """From so many features on, the network is so wide."""

    few_features: int = 6
    """Beyond this many features, a fit grows longer with the root of their number, since each adds noise to the
    gradient. Hardly any neighbour then lies close enough to count."""

    passes: int = 14
    """A fit makes this many passes over `passes_at` events."""

    passes_at: int = 850_000
    """That is the training share of a million events, the size of the LHCO sample."""

    passes_powers: tuple[float, float] = (0.25, 0.5)
    """The passes fall with the first power of the events up to there, and with the second beyond. In more passes, a
    small sample is learned by heart."""

    least_steps: int = 300
    """No default fit is shorter."""

    warmup: float = 0.05
    """Under `one_cycle`, the learning rate rises over this share of the fit."""

    average_every: int = 8
    """The average of the weights is updated once in this many steps, which spares time."""

    young_average: float = 0.25
    """Early in a fit, that average spans at most this share of the steps so far, so that it forgets the first
    weights."""

    momentum: float = 0.9
    """SOAP's decay rate for the mean of the gradient."""

    variance_decay: float = 0.99
    """That for the mean of its square."""

    covariance_decay: float = 0.99
    """That for its covariances."""

    first_eigenbases: int = 10
    """SOAP finds its first eigenbases at this step."""

    eigenbases_every: int = 20
    """It finds new ones after this many steps. They cost far more than a step."""

    least_noise: float = 1e-3
    """σ_min of the straight path, as in the paper."""

    first_check: float = 0.75
    """The NLL is first computed after this share of a fit. Under one cycle, the best checkpoints come late."""

    checks: int = 12
    """It is computed about this often, which is a little more than the ten checkpoints that are kept."""


@dataclass(frozen=True)
class GradientNoise:
    """The paired noise and the neighbours, which lower the noise of a fit's target."""

    least_batch: int = 512
    """Both are used from this whole batch on, the default from 4,000 training events. They help to resolve fine
    structure, which in fewer events is chance."""

    noise_scale: float = 0.3
    """Paired times have this ratio of noise to data, relative to uniform ones. Fine structure shows only at early
    times."""

    neighbours: int = 512
    """The most neighbours of an event. On the Pythia sample, a quarter as many needed half as many steps again for the
    same held-out loss, and twice as many gained nothing."""

    neighbours_from: float = 0.15
    """Neighbours count once the noise's share sin(πt/2) has reached this. Before, hardly any has a weight."""

    neighbour_reach: float = 1 / 128
    """No neighbour is further away in scaled mass. That is an eighth of the default embedding's shortest period."""

    least_rounded: int = 512
    """From this many events in a step on, the kernels may multiply in bfloat16. That changes a gradient by about 0.1%,
    far less than its noise. A smaller step would gain little time."""


@dataclass(frozen=True)
class WarmRefit:
    """A refit that starts from a run's weights. `docs/results.md` compares it with a fresh one."""

    passes: float = 0.1
    """It makes this share of the run's passes, over the events that it keeps. With fewer, it learned as little as
    half of what a fresh fit learns of a signal."""

    least_steps: int = 150
    """It has at least this many steps, unless the run had fewer."""

    rate_factor: float = 1.5
    """Its learning rate is this many times the run's, since the rate sets the pace at which added events are
    learned."""

    average: float = 0.15
    """Its weights are averaged over this share of it. It is too short for the run's share to smooth them."""

    margin: float = 0.15
    """All events are kept this far beyond the farthest anchor, in widths of the window, since the template reads the
    model there."""

    near_share: float = 0.45
    """At least this share of all events, those nearest to the window, is kept."""

    far_share: float = 0.05
    """At most this share is kept on each far side, so that the flow still describes those masses."""


@dataclass(frozen=True)
class Anchors:
    """Where a template reads the model, and how many events it needs there."""

    sideband_events: int = 50
    """Each sideband needs this many events. The model knows nothing of masses that it has not seen."""

    sideband_share: float = 0.02
    """It also needs this share of the window's events."""

    events_beyond: int = 10
    """This many events must lie beyond the farthest anchor."""

    most_along_a_mass: int = 4
    """With several masses, each side has at most this many anchors along each, since their numbers multiply."""

    along_a_face: tuple[float, float, float] = (-0.25, 0.0, 0.25)
    """The anchors beside a face of such a window lie here, in widths from its centre."""

    most_excluded: float = 0.25
    """A template is refused if a larger share of its anchors lies in a window that the fit left out."""


@dataclass(frozen=True)
class Shortcut:
    """When a solver that is fitted to the flow stands in for the general one."""

    least_events: int = 20_000
    """The templates of fewer data events would not repay its fit."""

    trajectories: int = 2048
    """Its coefficients are fitted on this many exact trajectories, and tested on half as many others."""

    outermost_score: float = 3.5
    """Their masses are evenly spaced in their normal score out to this one, so that the ends of the spectrum count
    too."""

    last_times: tuple[float, float, float] = (0.04, 0.015, 0.0)
    """An exact trajectory has further steps at these times, since it turns fastest near the data."""

    evaluations: tuple[int, int, int] = (3, 4, 6)
    """These numbers of evaluations are tried in turn. The default solver has 8."""

    more_evaluations: tuple[int, int] = (8, 12)
    """These are tried where the solver is too rough as well. Features that nearly fix each other left it 0.08σ off, and
    the classifier learned that error in place of a signal."""

    largest_error: float = 0.01
    """The error that is allowed, in standard deviations of the noise."""

    bands: int = 4
    """The error must be allowed in each of this many bands of mass."""

    reverse_steps: int = 8
    """The error is measured after the way back to the noise, in this many Runge-Kutta steps."""

    least_gain: int = 2
    """If no shortcut is exact enough, the longest is used where it is this many times as exact as the solver."""


@dataclass(frozen=True)
class Studies:
    """The comparisons of `study`, which follow the paper."""

    iad_share: float = 272 / (272 + 340)
    """This share of the extra background is the template of the idealised anomaly detector, and the rest is for
    evaluation, as in the paper."""

    log_weight_cut: float = 0.1
    """The classifier test shows the features of the template's events above this log weight, as the paper does for all
    features but ΔR."""
