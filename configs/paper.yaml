# The recipe of Das and Shih. The paper's template is `predict --method context --n_samples 360000`.
data:
  validation_fraction: 0.15
  validation_events: null
  batch_size: 4096
  split_batches: true  # 4096 on all devices together
  epoch_batches: null
model:
  path: straight
  network:
    width: 256
    blocks: 4
    mass_frequencies: 9
    plain_mass: false
    time_frequencies: 4
    activation: relu
    embedding: relu
    batch_norm: true
    dropout: 0.2
  preprocessing: {marginals: logit, drift_knots: 0, mass_tail: 0.0}
  optimizer: {name: adamw, learning_rate: 0.0003, weight_decay: 0.01, schedule: constant, average: 0.0}
  likelihood: {method: adaptive, atol: 0.0001, rtol: 0.0001}
schedule: {start: 100, interval: 5, plateau_patience: 50, plateau_factor: 0.3, stop_patience: 100, keep: 10}
sampling:
  solver: {method: adaptive, atol: 0.000001, rtol: 0.00001}
  offset: 0.25  # anchors at 3.2 and 3.8 for the window 3.3 to 3.7
  degree: 2  # only `polynomial` uses it; without drift_knots it has to follow curvature
  shortcut: false
classifier:
  members: 50
  iterations: 200
  learning_rate: 0.1
  leaves: 31
  leaf_size: 20
  l2: 0.0
  boxes: 0
  balanced: true
  early_stopping: true
trainer:
  max_epochs: 2000
