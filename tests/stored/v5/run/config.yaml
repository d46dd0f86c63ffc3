seed_everything: 1
trainer:
  accelerator: auto
  strategy: auto
  devices: 1
  num_nodes: 1
  precision: null
  logger: false
  callbacks: null
  fast_dev_run: false
  max_epochs: 20
  min_epochs: null
  max_steps: -1
  min_steps: null
  max_time: null
  limit_train_batches: null
  limit_val_batches: null
  limit_test_batches: null
  limit_predict_batches: null
  overfit_batches: 0.0
  val_check_interval: null
  check_val_every_n_epoch: 1
  num_sanity_val_steps: 0
  log_every_n_steps: 1
  enable_checkpointing: null
  enable_progress_bar: false
  enable_model_summary: false
  accumulate_grad_batches: 1
  gradient_clip_val: null
  gradient_clip_algorithm: null
  deterministic: null
  benchmark: null
  inference_mode: true
  use_distributed_sampler: true
  profiler: null
  detect_anomaly: false
  barebones: false
  plugins: null
  sync_batchnorm: false
  reload_dataloaders_every_n_epochs: 0
  default_root_dir: null
  enable_autolog_hparams: true
  model_registry: null
model:
  network:
    width: 4
    blocks: 1
    mass_frequencies: 1
    plain_mass: true
    time_frequencies: 1
    activation: silu
    embedding: linear
    batch_norm: false
    dropout: 0.0
  preprocessing:
    marginals: quantile
    drift_knots: 0
    mass_tail: 0.0001
  optimizer:
    name: adamw
    learning_rate: 0.003
    weight_decay: 0.05
    schedule: one_cycle
    average: 0.05
  likelihood:
    method: rk4
    steps: 3
    atol: 1.0e-06
    rtol: 1.0e-05
  path: circular
  compile: false
data:
  path:
  - /data/events.csv
  mass: m
  features:
  - x
  - tag
  delta_r: true
  label: null
  key: null
  encoding: null
  decimal: null
  drop_nonfinite: false
  n_signal: null
  added: null
  seed: null
  exclude: null
  validation_fraction: 0.15
  validation_events: 4096
  batch_size: null
  epoch_batches: 100
  split_batches: false
  cut: null
  signal: null
  unit: null
  weight: w
  event: event
schedule:
  start: 20
  interval: null
  plateau_patience: null
  plateau_factor: 0.3
  stop_patience: null
  keep: 1
sampling:
  solver:
    method: midpoint
    steps: 4
    atol: 1.0e-06
    rtol: 1.0e-05
  degree: 1
  shortcut: true
  oversample: 3.0
  offset: 0.25
  reach: 0.75
  anchors: 12
classifier:
  members: 2
  iterations: 2
  learning_rate: 0.2
  leaves: 16
  leaf_size: 200
  l2: 100.0
  boxes: 6
  balanced: false
  early_stopping: false
