# The study behind docs/paper-comparison.md:
#   sigma-lightning study --config benchmarks/paper-comparison.yaml --data FILE --out results/comparison
name: Pythia sample
data: pythia-dijets-1m.features.h5
fit: [fast, {model: {compile: true}}]
n_signal: [500, 1000, 3000]
seeds: [1, 2, 3]
methods: [polynomial, context, linear, none, control_region, supervised]
members: 8
blobs: false
samples_at: 3000
classifier_test_at: 3000
windows_at: 1000
window_centres: [3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8, 3.9, 4.0]
