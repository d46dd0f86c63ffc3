"""The thresholds of claims and checks, and of the commands that build on a scan."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Claims:
    """The levels of Z at which the search acts."""

    listed_z: float = 3.0
    """A peak is in the model, and listed, from this local Z on. It is the field's usual level of evidence. In two
    masses, a peak of the spectrum takes √2 times as much."""

    headline_z: float = 3.0
    """The headline speaks of an excess from this global Z on, for the same reason."""

    prominent_z: float = 5.0
    """From this Z on a peak is no fluctuation. It sets the windows' widths, and is left out of its neighbours' fits."""

    discovery_z: float = 5.0
    """The field's usual level of a discovery, which a blind scan and the injection test aim at."""

    lowest_z: float = -6.0
    """A lower Z is reported as this one, since p = 1 has none."""

    trials_draws: int = 2000
    """The trials of correlated tests are estimated from so many draws, which is good to a few per cent."""


@dataclass(frozen=True)
class Checks:
    """When a fit counts as bad. A check passes or fails, and never changes a Z."""

    level: float = 1e-3
    """The chance that a check fails although the model is right. A scan of 30 windows then seldom loses one. Toys
    contradict the asymptotic p at the same level."""

    peak_shape_error: float = 0.3
    """A real peak may be this far from its fitted shape in a bin, before a fit of the score counts as bad."""

    background_error: float = 0.01
    """The same for the background, whose finest drift no term follows. It was set on ten million toy events, and a
    sculpted peak is larger."""

    least_variance: float = 0.5
    """A bin with a smaller variance is left out of the score's χ², where it would be far from normal."""

    first_block: int = 5
    """The spectrum's χ² is tested in blocks of so many bins and more. A peak can take anything narrower."""

    block_factor: int = 3
    """Each size of block is this many times the last, so that a misfit of any extent shows in one."""

    most_failed_ranges: int = 4
    """So many failed ranges are left out one by one. After that, the model does not suit the spectrum at all."""

    least_described: float = 0.25
    """The same holds if one failed range leaves less than this share of the bins."""


@dataclass(frozen=True)
class Toys:
    """The pseudo-data of a blind scan, of `calibrate` and of expected limits."""

    most_mismatch: float = 2.0
    """The measured mismatch changes an event's chance by at most this factor, so that a signal in a sideband stays
    small."""

    sidebands_apart: float = 2.5
    """The mismatch is interpolated over so many windows. In one mass, that is the distance between the sidebands'
    middles."""

    mismatch_events: int = 150_000
    """The mismatch is learned from at most so many events, and measured on as many, for the time."""

    template_events: int = 4
    """Toys draw from so many template events for each of the window's, so that few are repeated in one toy."""

    sharing_classifiers: int = 5
    """So many toys in a row take the classifiers that the first of them has trained. A tested event is independent of
    its classifier, so each toy's Z keeps its distribution. More would save little, and test fewer classifiers."""

    least_template_events: int = 20_000
    """They draw from at least so many, so that toys of a small window differ."""

    flow_events: int = 2
    """The sidebands are compared with so many of the flow's events for each real one, as the trees take them."""

    most_flow_events: int = 1_200_000
    """They are compared with at most so many, for the memory."""

    least_events: int = 150
    """A window whose background has fewer events gets no classifier in the toys. Only a peak has given it one."""


@dataclass(frozen=True)
class Injection:
    """The injection test."""

    strengths: tuple[int, int, int] = (1, 2, 4)
    """The default sizes, as S/√B before any cut. They reach from invisible to nearly visible in the spectrum."""

    signal_region: float = 0.5
    """What the template holds of the signal is measured where this share of it lies, and little background does."""

    least_events: int = 150
    """The window needs so many events, which fill the loosest cut."""

    quantiles: tuple[float, float] = (0.8, 0.2)
    """The default signal lies at these quantiles of the features in turn: off the bulk, and not in an empty tail."""

    mass_width: float = 0.25
    """Its σ in the mass is this share of the window, which it then fills."""

    most_features: int = 5
    """It differs from the data in at most so many features. One that is narrow in dozens would be trivial to find."""

    smallest_size: int = 60
    """No default size is smaller, so that enough of it lies in the window to train on."""


@dataclass(frozen=True)
class Evaluation:
    """The counts and figures of `evaluate`, and the ranking of the features."""

    efficiencies: tuple[float, ...] = (0.1, 0.01, 0.001, 0.0001)
    """The cuts whose counts `evaluate` and `scan` report, one in each decade."""

    least_expected: int = 10
    """A cut is shown if so many data events are expected beyond it, so that their ratio says something."""

    least_template: int = 25
    """So many template events must pass it too, for an error below 20%."""

    best_events: tuple[int, int, int] = (10, 100, 1000)
    """The weights of these numbers of best-scored events show what could pass a cut."""

    least_background: int = 25
    """A SIC curve ends at so many background events, an error of 20%."""

    ranking_cuts: tuple[float, float, float] = (0.1, 0.01, 0.001)
    """The features are ranked at the best of these cuts. A tighter one leaves too few events to compare."""

    ranking_z: float = 3.0
    """A smaller excess has no features to speak of."""

    twin_correlation: float = 0.9
    """Features with a higher correlation are scrambled together, since each would stand in for the other."""
