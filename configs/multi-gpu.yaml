# Every GPU of a node under DDP. Stack it on `fast` or `paper`; add --trainer.num_nodes for more nodes.
# The devices share each batch of those recipes, so the fit is that of one device.
trainer:
  accelerator: gpu
  devices: -1
  strategy: ddp
  sync_batchnorm: true
