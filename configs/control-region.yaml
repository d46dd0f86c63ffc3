# The CATHODE-style rival: trained without one window, with α(m) = m. Stack it on `fast` or `paper`, set
# --data.exclude to your window, and sample it with `predict --method none`.
data:
  exclude: [3.3, 3.7]
model:
  network: {mass_frequencies: 0, plain_mass: true}
