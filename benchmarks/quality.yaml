# Template quality with the default fit, and the SIC of the trees alone:
#   sigma-lightning study --config benchmarks/quality.yaml --data FILE --out results/quality
name: Pythia sample
data: pythia-dijets-1m.features.h5
fit: [fast]
n_signal: [500, 1000]
seeds: [1, 2, 3]
methods: [polynomial]
blobs: false
