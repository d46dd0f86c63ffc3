"""The criteria of `crosscheck`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Crosschecks:
    """The criteria of `crosscheck`. The benchmark `crosscheck` measures how often they fail, rightly and wrongly."""

    level: float = 0.01
    """The chance that noise fails one kind of check, shared among all its masses, peaks and splits. Each check also
    has a tolerance, which lowers that chance further."""

    bias: float = 0.5
    """The bias of a yield that is tolerated, in its statistical errors. Added in quadrature it raises them by 12%."""

    yield_share: float = 0.1
    """The same as a share of an injected yield, where that is more. A signal's efficiency is rarely known better."""

    fair_level: float = 0.01
    """A function describes the data unless a likelihood ratio rejects it at this level. It is above the level of the
    scan's own checks, since a function that is wrongly left out costs less than one that is wrongly taken as true."""

    most_orders: tuple[int, int] = (24, 6)
    """The highest order of a series in one mass, and in two. The muon pairs from 2 to 110 GeV take 10."""

    mass_step: float = 1.0
    """The distance between the masses of the spurious signal, in widths. It cannot vary faster than a peak is wide."""

    envelope: float = 2.5
    """The uncertainty at a mass is the largest relative spurious signal within so many widths. Where it passes
    through zero is an accident of the functions that were tried."""

    truth_errors: float = 2.0
    """So many of a truth's own errors are allowed for: in the verdict on a function, whose trials are paid when the
    data prefer it, and in the uncertainty from a control sample, to which noise then adds at one mass in twenty."""

    noisiest_truth: float = 3.0
    """A truth whose error is more than so many times the data's cannot pass. Such a control sample has under a ninth
    of the events, and would miss a bias of 10σ."""

    injected_sizes: tuple[float, ...] = (2.0, 5.0, 10.0)
    """In errors of the yield: about a limit, a discovery, and a peak that is strong enough to get a free shape."""

    injected_places: tuple[float, ...] = (1 / 6, 1 / 2, 5 / 6)
    """Where signals are injected, as quantiles of the searched masses: the middle of each third."""

    toys_for_a_search: int = 8
    """An injection repeats the whole choice of terms, which takes about as long as so many fits. It gets that many
    times fewer toys."""

    least_toys: int = 5
    """Fewer toys give no usable error of their mean."""

    finenesses: tuple[float, ...] = (0.7, 1.4)
    """The other binnings have so many times as many bins. No edge stays, and the narrowest peak still spans bins."""

    kept_z: float = 0.5
    """A peak survives a variant that leaves it this share of its Z. A strong peak's Z depends on how free the
    background is: that of the Υ(1S) ranges over a factor of 1.4 among functions that all describe the data."""

    lost_z: float = 2.0
    """It also survives if its Z falls by less than this. Two analyses of the same events differ by under one unit."""

    carried_share: float = 0.25
    """A feature may carry an excess unless no classifier uses it, or scrambling it loses less than this share with its
    error added. Near the threshold that error is 0.3, and a feature that seems to add nothing can be needed."""

    most_dropped: int = 6
    """So many features are left out one at a time, the most important first. Each costs a window's classifiers."""

    window_shift: float = 0.2
    """The other windows are moved by this share of their width, which moves the score's bins by no whole bin."""

    halves_reach: tuple[float, float] = (12.0, 6.0)
    """The halves are compared within so many widths of a peak, in one mass and in two. The sidebands then hold several
    times the background under the peak, and a low degree still describes them."""

    halves_background: float = 300.0
    """They reach further until they hold so many background events, which fix a half's share to 6% of itself."""

    halves_drift: float = 1.0
    """The prior width of each term by which the halves' log odds differ from those of all events. It matters only where
    the sidebands hold few. Periods with like triggers differ by far less."""

    halves_degree: int = 4
    """The highest degree of the polynomial for a half's share of the background. A higher one could imitate a peak."""

    halves_ratio: float = 2.0
    """The halves may differ by this factor in their signal over background. Triggers and pile-up change it between
    periods: that of the J/ψ in the muon pairs differs by a factor of 1.3 between the file's halves, at 5σ."""

    halves_least_z: float = 2.0
    """A split in which a peak of one half alone would show at less than this Z tests nothing, and cannot pass."""

    halves_least_share: float = 0.03
    """A half with less of the background under a peak says nothing by lacking it, as in a file sorted by the mass."""

    halves_steepest: float = 0.5
    """If a half's share of the background changes by more than this across a peak, the split follows the mass, and the
    sidebands cannot tell the share under the peak."""
