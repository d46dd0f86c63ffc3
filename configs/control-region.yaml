# The CATHODE-style rival of `fast`: trained without one window, with α(m) = m. Set --data.exclude to your window,
# and sample with `predict --method none`. For the paper's version, stack `control-region-paper` on `paper`.
data:
  exclude: [3.3, 3.7]
model:
  network: {mass_frequencies: 0, plain_mass: true}
  # Quantiles of data with a gap have a kink where a moving edge crosses it, which no spline could bridge.
  preprocessing: {marginals: logit, drift_knots: 14}
