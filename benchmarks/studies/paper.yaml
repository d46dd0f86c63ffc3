# The main study of docs/paper-comparison.md. The benchmark `paper` gives it its files.
name: Pythia sample
# These fixed steps move an event by 0.0006 of a feature's spread from the adaptive solver's, in a ninth of the time.
fit: [paper, paper-small, {sampling: {solver: {method: rk4, steps: 8}}}]
control_region: [control-region-paper]
n_signal: [500, 1000, 3000]
seeds: [1, 2, 3]
methods: [context, linear, none, control_region, iad, supervised]
n_samples: 360000
samples_at: 3000
classifier_test_at: 3000
ablation_at: 3000  # the paper has 1000, which this small network does not find in any case
windows_at: 1000
windows_method: context
window_centres: [3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8, 3.9, 4.0]
published_sic:
  iad: {500: 8.6, 1000: 11.7, 3000: 12.3}
  control_region: {500: 4.2, 1000: 11.2, 3000: 12.6}
  context: {500: 2.1, 1000: 10.1, 3000: 12.5}
  linear: {500: 0.2, 1000: 4.7, 3000: 12.4}
  none: {500: 0.7, 1000: 6.6, 3000: 7.3}
published_auc: {context: 0.5086, control_region: 0.5038}
