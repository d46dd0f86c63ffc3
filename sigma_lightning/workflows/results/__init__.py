"""What the commands return and `load` opens. Nothing here imports PyTorch, unless a run or a template is opened."""
