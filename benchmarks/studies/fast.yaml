# The paper's methods under the default recipe, for docs/paper-comparison.md.
name: Pythia sample
n_signal: [1000]
seeds: [1, 2, 3]
methods: [polynomial, context, linear, none, control_region]
members: 8
blobs: false
windows_at: 1000
window_centres: [3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8, 3.9, 4.0]
