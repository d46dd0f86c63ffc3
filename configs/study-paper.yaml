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
# The figures of Das and Shih, from ten injections each. The SIC is read off the plot of their saved results.
published_sic:
  iad: {500: 8.6, 1000: 11.7, 3000: 12.3}
  control_region: {500: 4.2, 1000: 11.2, 3000: 12.6}
  context: {500: 2.1, 1000: 10.1, 3000: 12.5}
  linear: {500: 0.2, 1000: 4.7, 3000: 12.4}
  none: {500: 0.7, 1000: 6.6, 3000: 7.3}
published_auc: {context: 0.5086, control_region: 0.5038}
