# The default recipe. With no max_epochs, max_steps, batch_size, width or learning_rate, the fit suits them to the data.
data:
  validation_fraction: 0.15
  validation_events: 4096
  batch_size: null
  epoch_batches: 100
  split_batches: false
model:
  path: circular
  network:
    width: null
    blocks: 4
    mass_frequencies: 6
    plain_mass: true
    time_frequencies: 4
    activation: silu
    embedding: linear
    batch_norm: false
    dropout: 0.0
  preprocessing: {marginals: quantile, drift_knots: 10, mass_tail: 0.0001}
  optimizer: {name: soap, learning_rate: null, weight_decay: 0.05, schedule: one_cycle, average: 0.05}
  likelihood: {method: rk4, steps: 3}
schedule: {start: null, interval: null, plateau_patience: null, stop_patience: null, keep: 10}
sampling:
  solver: {method: midpoint, steps: 4}
  degree: 1
  shortcut: true
classifier:
  members: 50
  iterations: 15
  learning_rate: 0.2
  leaves: 16
  leaf_size: 200
  l2: 100.0
  boxes: 6
  balanced: false
  early_stopping: false
trainer:
  max_epochs: null
