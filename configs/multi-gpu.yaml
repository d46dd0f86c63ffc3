# Every GPU of a node under DDP. Stack it on `fast` or `paper`; add --trainer.num_nodes for more nodes.
# data.batch_size counts events on each device.
trainer:
  accelerator: gpu
  devices: -1
  strategy: ddp
  sync_batchnorm: true
