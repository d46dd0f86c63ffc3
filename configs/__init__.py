"""The presets, which ship in the package as `sigma_lightning.configs`."""
