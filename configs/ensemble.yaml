# Four flows in one fit, which share each template. Stack it on a recipe; --model.flows sets their number.
model:
  class_path: sigma_lightning.FlowEnsemble
