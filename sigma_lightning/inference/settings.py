"""The thresholds of the spectrum's search, each with its reason. `benchmarks/spectra` measures what they give.

Widths are differences of log m. Costs are in units of -2 log likelihood.
"""

# What is sought by default. The widest peak leaves room for a background on both sides.
WIDEST, WIDEST_IN_RANGE = 0.06, 1 / 8
NARROWEST, NARROWEST_IN_RANGE = 0.005, 1 / 250  # also the width of a bin. A narrower peak still shows in its bin
MOST_BINS = 2000  # for the time that a fit takes
# A bump is a hump of the background from this multiple of the default widest peak on, and of any stated resolution.
HUMP, HUMP_OVER_STATED = 1.45, 2.5

# The most that the spline's prior lets the log density vary on scales below the widest peak. This is what tells a
# background from a peak: on ten times that scale it may vary 3,000 times as much.
ROUGHEST = 0.01
# The prior widths of the log density's mean first, second and third derivative, over one widest peak. Without them a
# structure and the curve could cancel by many decades, and leave a peak.
DERIVATIVES = 1.0, 0.08, 0.015
# The prior widths of the curve's rise towards the low end and the high end, over one widest peak. Without the second
# it could dive below an empty range, and come up again as a peak that the end cuts off.
OUTWARD_RISE = 1.2, 0.3
KNOT_SPACING, LEAST_PIECES, MOST_PIECES = 2.0, 6, 100  # in widest peaks. Finer knots would add nothing to that prior
BEND = 0.25  # the prior width of a bend's change of slope, for each widest peak. A sharper one would be a peak's cusp
# The prior widths of the logarithm of a turn-on's height, and of an edge's. Even a complete one then leaves a floor of
# a few events only. Deep edges are rare, and one that cuts a rising curve is a peak.
RISE, FALL = 6.0, 2.0
WARP = 0.1  # the prior width of each term that makes a step differ from an error function
BEYOND = 2.0  # the fit goes on for so many widest peaks beyond the last event
STRAY_EVENTS = 0.5  # are expected anywhere in the range, so that one mismeasured mass is no discovery
# More of them may lie towards each end: usually so many, to this width in the logarithm.
FLOOR_EVENTS, FLOOR_DOUBT = 0.3, 2.0

LISTED_Z = 3.0  # a peak is in the model, and listed, from this Z on. In two masses it takes √2 times as much
CLAIM_Z = 3.0  # the global Z from which the headline speaks of an excess
PLAIN_Z = 5.0  # from here on a peak sets the windows' widths, and is left out of its neighbours' fits of the score
STRONG_Z = 6.0  # from here on a peak has a free shape. Below it, no fault of the shape can reach `LISTED_Z`
# A structure needs 4.8σ, which noise seldom reaches. A peak can take up to 80% of one that is missed, and so stays
# below the 4.4σ or more that 3σ globally takes.
STRUCTURE_COST = 23.0
JUMP_COST, JUMP = 17.0, 0.4  # a sharp, small step is the commonest, and has no width. The prior width of its log height
CUT_COST = LISTED_Z**2  # of a cut at the last event. With more, a peak there could pay for itself by avoiding it
ORDER_COST = 3.84  # of a further parameter in a family of functions: an F-test at 5%, with the known variance
MOST_TERMS = 40  # a search that needs more has not converged

# Priors of a strong peak's shape: the share of each tail, the doubt of that share, and the relative ripple.
TAIL_SHARE, TAIL_DOUBT, RIPPLE = 0.008, 0.04, 0.04
TAIL_FREEDOM = 8  # the tails' prior is like a Student t with so many degrees of freedom
HEAVIEST_TAIL = 0.5  # of the core. A Breit-Wigner needs less, and with more a peak could be an edge
# A peak within so many widths of a larger one has its resolution, to this difference of log widths. The third is the
# weight of the chance that it has not, which limits the cost to 12.
NEIGHBOURS, SHARED_WIDTH, UNRELATED = 10.0, 0.12, 0.0025

RESOLVED, FROM_AN_END = 3.0, 1.4  # a peak shows both flanks so many widths from a larger one, and from an end
ON_A_STRUCTURE = 1.8  # and so many of their joint widths from a structure

CHECK_LEVEL = 1e-3  # the chance that a check fails although the model is right
KNOWN_MASS = 0.005  # the prior width of a known peak's log mass, for an error of the mass scale

# The score. Lengths are in windows. Sizes are prior widths of shifts in σ, in units of the drift's measured scale.
DRIFT = (2.0, 1.0), (0.7, 0.2), (0.3, 0.05)  # the length and the size of each part of a Gaussian process
SCULPTING = 0.06  # a peak that a cut makes of the background. The template has one of its own too
MISMATCH = 0.5  # the template's error, and its slope
USUAL_SCALE, SCALE_DOUBT = 0.06, 1.0  # the prior of the scale, which is log-normal
DEPTH_LENGTH = 1.2  # cuts whose depths differ by less drift alike
# These are not scaled: the template's least error, and whatever is all but free.
LEAST_MISMATCH, ANY_SIZE = 0.05, 0.5
AT_A_THRESHOLD = 0.1  # a sculpted peak at a structure of the spectrum. Those of a trigger on pT reach 40% at 3σ
SHAPE_ERROR = 0.3  # how far a real peak may be from its fitted shape in a bin, before a fit counts as bad
UNEVEN = 0.01  # the same for the background, whose finest drift no term follows. A sculpted peak is larger
# The part of a signal that a test takes the score to see. For the yield it is unknown, up to about the second figure.
SEEN, MOST_SEEN, SEEN_DOUBT = 0.7, 1.1, 0.2

# Two masses: the prior widths of the log rate in each row and column of bins, and along their sum, gap and ratio.
MARGIN, SLANT = 2.0, 0.5
BINS_IN_A_PLANE = 24, 64  # along each mass, for few events and for many
MOST_TERMS_IN_A_PLANE = 8  # each takes seconds to fit
