# paper.yaml with the features that the authors call their baseline: all but ΔR.
name: Pythia sample, without ΔR
fit: [paper, paper-small, {sampling: {solver: {method: rk4, steps: 8}}, data: {delta_r: false}}]
control_region: [control-region-paper]
n_signal: [500, 1000]
seeds: [1]
methods: [context, linear, none, control_region, iad]
n_samples: 360000
published_sic:
  iad: {500: 9.0}
  control_region: {500: 7.4}
  context: {500: 5.3}
