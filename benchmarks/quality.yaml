# Template quality with the default settings:
#   sigma-lightning study --config benchmarks/quality.yaml --data FILE --out results/quality
name: Pythia sample
data: pythia-dijets-1m.features.h5
fit: [fast, {model: {compile: true}}]  # the same arithmetic, sooner
n_signal: [500, 1000]
seeds: [1, 2, 3]
methods: [polynomial]
windows_at: 1000
window_centres: [3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8, 3.9, 4.0]
