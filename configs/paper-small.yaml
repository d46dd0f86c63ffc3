# Stack it on `paper`: the same recipe, with a network and a length for one CPU core.
data:
  batch_size: 1024
  epoch_batches: 80
  validation_events: 4096
model:
  network:
    width: 64
trainer:
  max_epochs: 400
