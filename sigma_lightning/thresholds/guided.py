"""The thresholds of a search that simulated signals guide. Distances between signals are in their own widths."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Guided:
    """The hypotheses, the classifier and the intervals. Only the number of hypotheses enters the calibration."""

    least_events: int = 200
    """A simulated signal needs so many events, which place its quantiles to a tenth of its width."""

    most_events: int = 10_000
    """At most so many of them are used. More would only take longer."""

    most_parameters: int = 4
    """A grid has at most so many parameters. With more, no number of hypotheses that can be tried would cover it."""

    core_share: float = 0.3
    """A signal's width follows from the shortest interval that holds this share, which 200 events measure to 15%."""

    spacing: float = 0.4
    """Every signal within the grid lies this near to a hypothesis. A classifier resolves about half of a width. On the
    Pythia sample, Z after the trials was the same from 0.25 to 0.5, and 0.8σ lower at 0.7."""

    first_spacing: float = 0.7
    """The search first tries hypotheses this near to every signal, at which one still has over half of its Z."""

    reach: float = 1.0
    """A climb tries all hypotheses within this distance, which takes in the neighbours of those that came first."""

    starts: int = 3
    """It then climbs from so many of them. Missing the best hypothesis only makes p larger."""

    most_hypotheses: int = 5000
    """No more are added between the simulated signals, for the time. The result then states a wider spacing."""

    candidates: int = 30_000
    """They are chosen from so many random places in the grid, which is several for each."""

    most_fits: int = 30
    """At most so many of a window's best hypotheses get a measured drift. The others make no claim."""

    least_divergence: float = 0.02
    """A feature is used if a signal differs from the template in it by this Kullback-Leibler divergence, beyond the
    noise. It adds about that share to Z."""

    most_features: int = 12
    """At most so many are used, those that differ most. A Gaussian in more has over a hundred parameters."""

    divergence_bins: int = 8
    """The divergence is counted in so many equally likely bins, of which the smallest signal fills each."""

    signal_components: int = 8
    """A simulated signal is a mixture of at most so many Gaussians."""

    background_components: int = 32
    """The same for the template, which must hold in tails that are a signal's bulk."""

    events_per_parameter: int = 10
    """A mixture has fewer where its parameters would have fewer events each, and so would learn their noise."""

    rounds: int = 30
    """A mixture is improved so many times. Further rounds leave the ratio as it is."""

    least_width: float = 0.03
    """This is added in quadrature to a Gaussian's width in the normal scores, which resolve no finer."""

    outliers: tuple[float, float] = (1e-3, 1.5)
    """This share of the background is a round Gaussian of this width, so that no empty tail gets an endless ratio."""

    training_share: float = 0.25
    """This share of the template is learned from, and is then not counted."""

    most_training_events: int = 100_000
    """It is at most so many events, for the time."""

    efficiencies: tuple[float, ...] = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)
    """The cuts step by half a decade, as the trees' do. They go further, since a simulation resolves finer."""

    difference: float = 0.1
    """Derivatives in the parameters are taken over this distance, where a signal's change is still linear."""

    most_steps: int = 8
    """The parameters are improved at most so many times. They start within a width, and settle in about three."""

    settled: float = 0.1
    """That ends once they move by less than this share of their errors."""

    edge_errors: float = 2.0
    """A parameter is only a bound if the grid ends within so many errors, as it does if the likelihood still rises."""
