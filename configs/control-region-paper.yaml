# The paper's control-region model: --config paper --config control-region-paper.
data:
  exclude: [3.3, 3.7]
model:
  network: {mass_frequencies: 0, plain_mass: true}
