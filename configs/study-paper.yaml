# The paper's full grid, with its recipe, on the official files. It needs GPUs or a cluster; see the work with --plan.
name: LHCO R&D
data: lhco
extra_background: lhco-extra
fit: [paper]
control_region: [control-region-paper]
window: [3.3, 3.7]
n_signal: [0, 500, 750, 1000, 1500, 2000, 3000]
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
methods: [context, linear, none, control_region, iad, supervised]
n_samples: 360000
samples_at: 3000
classifier_test_at: 3000
ablation_at: 1000
windows_at: 1000
windows_method: context
window_centres: [3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8, 3.9, 4.0]
