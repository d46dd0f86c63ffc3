"""Every threshold that can change a result, in one object. Each has its reason, and each result stores them all.

They are part of the method and no options: the calibration in the manual holds for these values. A module takes its
section as `THRESHOLDS.section.name`. Block sizes, display limits, guards against overflow and the starting values
of fits stay with their code.
"""

from dataclasses import dataclass

from sigma_lightning.thresholds import classifiers, fitting, layout, score, significance, spectrum
from sigma_lightning.thresholds.crosschecks import Crosschecks
from sigma_lightning.thresholds.excess import Excess
from sigma_lightning.thresholds.guided import Guided
from sigma_lightning.thresholds.limits import Limits
from sigma_lightning.thresholds.peak_limits import PeakLimits
from sigma_lightning.thresholds.signal_limits import SignalLimits


@dataclass(frozen=True)
class Thresholds:
    """One section for each step, in the order in which an event meets them."""

    event_selection: fitting.EventSelection = fitting.EventSelection()
    discrete_values: fitting.DiscreteValues = fitting.DiscreteValues()
    mass_outliers: fitting.MassOutliers = fitting.MassOutliers()
    collisions: fitting.Collisions = fitting.Collisions()
    event_weights: fitting.EventWeights = fitting.EventWeights()
    mass_scale: fitting.MassScale = fitting.MassScale()
    feature_maps: fitting.FeatureMaps = fitting.FeatureMaps()
    dependence_map: fitting.DependenceMap = fitting.DependenceMap()
    drift_map: fitting.DriftMap = fitting.DriftMap()
    training: fitting.Training = fitting.Training()
    gradient_noise: fitting.GradientNoise = fitting.GradientNoise()
    warm_refit: fitting.WarmRefit = fitting.WarmRefit()
    anchors: fitting.Anchors = fitting.Anchors()
    shortcut: fitting.Shortcut = fitting.Shortcut()
    studies: fitting.Studies = fitting.Studies()
    rounding: spectrum.Rounding = spectrum.Rounding()
    variances: spectrum.Variances = spectrum.Variances()
    bins: spectrum.Bins = spectrum.Bins()
    curve: spectrum.Curve = spectrum.Curve()
    structures: spectrum.Structures = spectrum.Structures()
    peaks: spectrum.Peaks = spectrum.Peaks()
    strays: spectrum.Strays = spectrum.Strays()
    plane: spectrum.Plane = spectrum.Plane()
    selection: spectrum.Selection = spectrum.Selection()
    convergence: spectrum.Convergence = spectrum.Convergence()
    windows: layout.Windows = layout.Windows()
    sidebands: layout.Sidebands = layout.Sidebands()
    mass_proxies: layout.MassProxies = layout.MassProxies()
    coordinates: classifiers.Coordinates = classifiers.Coordinates()
    feature_steps: classifiers.FeatureSteps = classifiers.FeatureSteps()
    boxes: classifiers.Boxes = classifiers.Boxes()
    blobs: classifiers.Blobs = classifiers.Blobs()
    trees: classifiers.Trees = classifiers.Trees()
    descent: classifiers.Descent = classifiers.Descent()
    networks: classifiers.Networks = classifiers.Networks()
    densities: classifiers.Densities = classifiers.Densities()
    folds: classifiers.Folds = classifiers.Folds()
    filters: score.Filters = score.Filters()
    ridges: score.Ridges = score.Ridges()
    drift: score.Drift = score.Drift()
    turn_ons: score.TurnOns = score.TurnOns()
    signal: score.Signal = score.Signal()
    claims: significance.Claims = significance.Claims()
    checks: significance.Checks = significance.Checks()
    toys: significance.Toys = significance.Toys()
    excess: Excess = Excess()
    guided: Guided = Guided()
    limits: Limits = Limits()
    peak_limits: PeakLimits = PeakLimits()
    signal_limits: SignalLimits = SignalLimits()
    crosschecks: Crosschecks = Crosschecks()
    injection: significance.Injection = significance.Injection()
    evaluation: significance.Evaluation = significance.Evaluation()


THRESHOLDS = Thresholds()
