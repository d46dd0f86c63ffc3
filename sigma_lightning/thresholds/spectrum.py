"""The thresholds of the spectrum's search. Widths are differences of log m, and costs are in -2 log likelihood.

The priors and costs were set on random spectra. The manual's results measure what they give on other ones.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rounding:
    """How rounded masses and codes for a missing mass are recognised."""

    gaps: int = 8
    """The smallest of so many gaps on each side is the rounding's step. Fewer would often miss it in a sparse tail."""

    neighbours: int = 4
    """A value's repeats are judged against so many values on each side, over which the spectrum is nearly flat."""

    heap_p: float = 0.015
    """A value is a heap of coarser rounding below this p. It can be loose, since heaps must also lie on a lattice."""

    code_p: float = 1e-9
    """A value is a code only below this p. Nothing else confirms a code, and its events are left out."""

    code_factor: int = 10
    """A code is also repeated this many times as often as its neighbours, which uneven rounding never is."""

    equal_gaps: float = 0.02
    """Two gaps count as equal within this share, so that a change of unit after the rounding does no harm."""

    written_precision: float = 1e-5
    """Values this near are one value, written with different numbers of digits. Six digits change it by less."""

    code_precision: float = 1e-3
    """In masses that are written more finely than this share, no real peak fits into one value."""

    faint_seam: float = 0.3
    """Where the step changes, a bin's filling is left free if that could move its count by this many σ."""


@dataclass(frozen=True)
class Variances:
    """How the variance of weighted or correlated counts is estimated."""

    trend_rows: int = 16
    """The weights' trend is a mean of logarithms over so many rows. It must follow a prescale's step."""

    scatter_rows: int = 1000
    """Their scatter is taken over so many rows, since rare heavy ones show only among many."""

    net_rows: int = 16_000
    """The share of negative weights is taken over so many. In fewer, an excess would make its own error smaller."""

    heavy_row_bins: int = 2
    """A heavy row raises the variance of so many bins on each side, so that it counts as one event."""

    most_collision_rows: int = 64
    """Rows of a collision are compared with so many others on each side. Any beyond count as fully correlated."""

    category_rows: int = 1000
    """A category with fewer rows takes at least the weight scale of so many best-scored ones, since rare heavy rows
    show only among many."""


@dataclass(frozen=True)
class Bins:
    """The spectrum's bins, and the widths of the peaks that are sought without `--resolution`."""

    widest: float = 0.06
    """The σ of the widest peak. It covers the resolution of a dijet mass."""

    widest_in_range: float = 1 / 8
    """It is at most this share of the range, which leaves room for a background on both sides."""

    narrowest: float = 0.005
    """The σ of the narrowest peak, and the width of a bin. A narrower peak still shows in its bin."""

    narrowest_in_range: float = 1 / 250
    """It is at most this share of the range, so that a short range still has enough bins."""

    most: int = 2000
    """More bins would only make the fit slower."""

    beyond_last_event: float = 2.0
    """The fit goes on for so many widest peaks beyond the last event, since an empty range is data too."""

    bins_beyond: int = 8
    """That range has so many bins, which follow a steep fall."""

    last_events: int = 5
    """The events' range ends one mean spacing of so many last events beyond the very last."""

    least_events: int = 20
    """With fewer events, the curve's four free parameters leave nothing to test."""

    least_values: int = 8
    """The same holds for fewer distinct masses, or fewer bins."""


@dataclass(frozen=True)
class Curve:
    """The priors of the automatic background, and the choice of a family's order."""

    roughest: float = 0.01
    """The most that the prior lets the log density vary on scales below the widest peak. This is what tells a
    background from a peak: on ten times that scale it may vary 3,000 times as much."""

    derivative_priors: tuple[float, float, float] = (1.0, 0.08, 0.015)
    """The prior widths of the log density's mean first, second and third derivative, over one widest peak. Without them
    a structure and the curve could cancel by many decades, and leave a peak."""

    outward_rise: tuple[float, float] = (1.2, 0.3)
    """The prior widths of the curve's rise towards the low end and the high end, over one widest peak. Without the
    second it could dive below an empty range, and come up again as a peak that the end cuts off."""

    knot_spacing: float = 2.0
    """The distance between the spline's knots, in widest peaks. Finer knots would add nothing under that prior."""

    least_pieces: int = 6
    """The spline has at least so many pieces, so that it can bend within a short range."""

    most_pieces: int = 100
    """It has at most so many, for the time that a fit takes."""

    order_cost: float = 3.84
    """The cost of a further parameter in a family of functions. It is an F-test at 5%, with the known variance."""

    penalised_derivative: int = 4
    """The derivative whose square is penalised. A high one keeps the curve from following what is narrow."""

    cubic_prior: float = 3.0
    """The prior width of a cubic over that of the smoothest penalised wave, which continues the waves' series."""


@dataclass(frozen=True)
class Structures:
    """The costs and priors of steps, turn-ons, edges, bends, vetoes and humps."""

    cost: float = 23.0
    """A structure needs 4.8σ, which noise seldom reaches. A peak can take up to 80% of one that is missed, and so stays
    below the 4.4σ or more that 3σ globally takes."""

    step_cost: float = 17.0
    """A sharp, small step costs less. It is the commonest structure, and has no width to choose."""

    step_prior: float = 0.4
    """The prior width of such a step's log height, as a change of efficiency makes it."""

    cut_cost: float = 9.0
    """The cost of a cut at the last event, which is a peak's. With more, a peak could pay for itself by avoiding it."""

    turn_on_prior: float = 6.0
    """The prior width of a turn-on's log height. Even a complete one then leaves a floor of a few events only."""

    edge_prior: float = 2.0
    """The same for an edge. Deep edges are rare, and one that cuts a rising curve is a peak."""

    bend_prior: float = 0.25
    """The prior width of a bend's change of slope, for each widest peak. A sharper one would be a peak's cusp."""

    warp_prior: float = 0.1
    """The prior width of each term that makes a strong turn-on differ from an error function."""

    hump: float = 1.45
    """A bump is background from this multiple of the widest peak on. The margin keeps the widest peaks testable."""

    hump_over_stated: float = 2.5
    """It must also be this many times a stated resolution, which may be too optimistic."""

    most_warp: float = 0.3
    """The bound of each warping term. More could undo the step again, and leave a peak."""

    warp_spacing: float = 0.6
    """The distance between those terms in asinh(u), so that they are finest in the middle of the turn-on."""

    sharpest: float = 0.03
    """The least width of a structure, in cells. Anything sharper gives the same counts."""

    softest: float = 2.0
    """Its largest width, in widest peaks. The curve follows anything softer."""

    extent: float = 2.0
    """A structure acts over so many widths on each side. A window's sideband ends there."""

    settled: float = 0.08
    """A step acts until its logarithm is this near its final value."""

    widest_hump: float = 1 / 3
    """The largest σ of a hump, as a share of the range. The curve follows a wider one."""

    vetoed_below: float = 0.1
    """A range counts as vetoed, and is not searched, if less than this share of the background is left."""

    certain_gain: float = 16.0
    """A structure limits the windows only if it gains this much after its cost, so that no faint signal has made it."""

    deepest: float = 16.0
    """The bound of a log height. Such a factor leaves no event of ten million."""

    sharp_cells: float = 1.2
    """A report calls a structure sharp if it is narrower than so many cells. This only names it."""

    small_step: float = 0.3
    """A soft one is called a step below this log height, and else a turn-on or an edge."""

    large_step: float = 3.0
    """A sharp one is called a step below this one, which is a factor of 20."""

    power_bounds: tuple[float, float] = (0.4, 6.0)
    """The bounds of a threshold's power, from a little below that of a two-body phase space to a very slow start."""

    power_prior: tuple[float, float] = (1.0, 1.5)
    """The mean and the width of its prior, which is weak."""

    softest_veto: float = 0.3
    """The largest width of a veto's edges, in widest peaks. Softer ones would make a dip that turns its sides into
    peaks."""

    softest_corner: float = 0.5
    """The same for a corner in two masses."""


@dataclass(frozen=True)
class Peaks:
    """The priors of a peak's shape and place."""

    free_shape_z: float = 6.0
    """From this Z on a peak has a free shape. Below it, no fault of the shape can become a further listed peak."""

    tail_share: float = 0.008
    """The prior mean of each tail's weight, against the core's."""

    tail_prior: float = 0.04
    """Its prior width, which allows for a radiative tail."""

    tail_freedom: int = 8
    """The tails share a Student t prior with so many degrees of freedom, since they tend to be large together."""

    heaviest_tail: float = 0.5
    """The bound of a tail's weight. A Breit-Wigner needs less, and with more a peak could be an edge."""

    ripple_prior: float = 0.04
    """The prior width of the smooth ripples on a free shape, which no simple formula describes better."""

    neighbours_within: float = 10.0
    """A peak within so many widths of a larger one is taken to share its resolution."""

    shared_width_prior: float = 0.12
    """The prior width of the difference of their log widths."""

    unrelated_chance: float = 0.0025
    """The chance that their widths are unrelated after all. It limits that cost to 12."""

    from_a_larger_peak: float = 3.0
    """A peak shows both of its flanks so many widths from a larger one. Nearer, it may be that one's shape."""

    from_an_end: float = 1.4
    """It does so this many widths from a cut that ends the data. Nearer, it may be an edge."""

    from_a_structure: float = 1.8
    """It does so this many joint widths from a structure. Nearer, it may be that one's shape."""

    known_mass_prior: float = 0.005
    """The prior width of a known peak's log mass, for an error of the mass scale."""

    crowding_softness: float = 0.12
    """The widths over which the cost of a hidden flank sets in, so that the criterion has no jump."""

    tail_widths: tuple[float, float, float] = (2.0, 4.0, 10.0)
    """The widths of the three tails on each side, in that of the core. Together they follow a power law."""

    tail_reach: float = 60.0
    """Tails and ripples end so many widths from the peak, where the widest tail has vanished."""

    ripple_spacing: float = 0.4
    """The distance between the ripples in asinh(pull), so that they are finest in the core."""

    thinnest: float = 0.1
    """A strong peak's least width, in cells. Anything thinner gives the same counts."""

    in_one_bin: float = 0.9
    """A peak with this share in one bin is reported at that bin's middle, since it may lie anywhere in it."""

    same_within: float = 2.0
    """A tested peak is taken for a fitted one within so many joint widths, which is 2.8σ for equal ones. A peak without
    a Z keeps so many of its own widths from being searched."""

    alike_overlap: float = 0.7
    """The overlap from which the score's test takes a fitted peak for its own. It is about one width apart."""

    ripples: tuple[float, float, int] = (-3.6, 3.6, 19)
    """The first and last place of the ripples in asinh(pull), and their number. They reach to 18 widths."""


@dataclass(frozen=True)
class Strays:
    """The mismeasured events that every spectrum is allowed."""

    anywhere: float = 0.5
    """So many are expected anywhere in the range, so that one mismeasured mass is no discovery."""

    at_each_end: float = 0.3
    """Usually so many more lie towards each end, where they outlast a steep spectrum."""

    end_prior: float = 2.0
    """The prior width of the logarithm of that number."""


@dataclass(frozen=True)
class Plane:
    """What differs in a spectrum of two masses."""

    margin_prior: float = 2.0
    """The prior width of the log rate in each row and column of bins. It leaves whatever happens in one mass free."""

    slant_prior: float = 0.5
    """The same along the masses' sum, gap and ratio, where cuts on two masses act."""

    bins: tuple[int, int] = (24, 64)
    """The bins along each mass, for few events and for many. More would make the fit too slow."""

    most_terms: int = 8
    """A search that reaches so many terms is given up, since each takes seconds to fit."""

    waves: int = 110
    """The number of penalised waves in both masses. Their prior falls as the cube of the frequency."""

    ordered_share: float = 0.999
    """Masses are ordered if the same one is the lighter in this share of the events. The rest may be mismeasured."""

    hull_layers: int = 3
    """So many layers of the events' convex hull are peeled off at most, so that a few events cannot move it."""

    events_for_a_layer: int = 5000
    """One layer is peeled off for so many events, so that a small sample keeps its area."""

    inward: float = 0.6
    """The ends of the range are moved this share of a bin inwards, so that a cut on one mass costs no bin."""

    well_filled: int = 10
    """A bin with so many events is not empty by chance, so an empty area beside such bins is a cut."""

    hole_border: int = 5
    """That takes so many bins along the border."""

    from_a_failed_range: float = 4.0
    """A peak within so many widths of a failed range gets no Z, since an edge runs on beyond that range."""

    root_events_for_a_bin: int = 5
    """Between those, each mass has √events over this many bins, so that a bin holds 25 events on average."""

    least_share_fitted: float = 0.25
    """If whole bins hold a smaller share of the events, the masses lie on a line and are refused."""


@dataclass(frozen=True)
class Selection:
    """The stepwise search for the best terms. Most of these trade time against the chance of missing a better model."""

    most_terms: int = 40
    """A search that reaches so many terms has not converged."""

    width_ratio: float = 1.6
    """The ratio between the widths on the grid of peaks. A peak between two loses 1.4% of its Z."""

    grid_spacing: float = 0.6
    """The distance between their masses, in σ. A peak between two loses 2% of its Z."""

    grid_extent: int = 7
    """A peak on the grid is cut off at so many σ, which keeps its matrix sparse."""

    edge_fall: float = 1.0
    """If the log spectrum falls by more across a bend, an edge is tried there, and else a turn-on."""

    worth_a_fit: float = 0.7
    """A term is fitted if it promises this share of its cost. The margin is for the second order's error."""

    share_of_the_best: float = 0.15
    """It must also promise this share of what the best proposal does."""

    finished_fits: int = 3
    """So many of the fits that were begun are finished."""

    hopeful_share: float = 0.7
    """They must hope for this share of the best one's gain."""

    slack: float = 6.0
    """A begun fit may fall short by this much more, since its first steps underrate it."""

    freed_fits: int = 2
    """So many of the finished fits are tried with a free shape."""

    near_the_best: float = 0.75
    """Those must have this share of the best gain, unless they are peaks."""

    peak_first: float = 0.3
    """A peak goes before a structure if it falls short by less than this share of the misfit that is left."""

    better: float = 0.5
    """A model must lower the criterion by this much. Anything less is the same model."""

    stand_in_within: float = 5.0
    """A term that stands in for another lies within so many of that one's widths."""

    most_passes: int = 10
    """A search that still changes its model after so many passes has not converged."""

    fence: float = 0.7
    """While a term is left out, the others may move by this many widths, so that none turns into it."""

    step_widths: tuple[float, float, float] = (0.2, 0.5, 1.2)
    """Soft steps and bends are proposed with these widths, in widest peaks. The fit then frees the width."""


@dataclass(frozen=True)
class Convergence:
    """When a fit has found its minimum."""

    tolerance: float = 3e-3
    """A fit of the spectrum ends when a step promises less. At 3σ, that is an error of 0.0005 in Z."""

    share_of_the_gap: float = 1e-3
    """This share of what it lacks to its rival is added, since a losing fit needs fewer digits."""

    stalled_gain: int = 15
    """It also ends in a flat valley, when `stalled_steps` steps together gain less than so many tolerances."""

    stalled_steps: int = 8
    """The number of those steps, over which the damping has time to adapt."""

    first_steps: int = 7
    """A proposal is begun with so many steps, before it is decided whether to finish it."""

    most_hope: float = 30.0
    """A begun fit may count on at most this gain from another stiffness. The second order promises too much there."""

    most_steps: int = 150
    """A fit that needs more steps has not converged, and gives no Z."""

    patience: int = 4
    """A fit that is ahead of its rival gets this many times as many."""

    stiffness_rounds: int = 8
    """The spline's stiffness is chosen anew at most so many times in one fit."""

    score_tolerance: float = 1e-4
    """A fit of the score ends when a step promises less log likelihood."""

    deep_dip: float = 2.5
    """A fit of the score that ends in a dip of this Z is started afresh, since its start had bent to a strong peak."""

    free_peak_fits: int = 30
    """The search for a free shape of the score's peak makes at most so many fits. One that ends early only lowers Z."""
