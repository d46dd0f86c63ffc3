# Every comparison, on toy events, in minutes. First write the two files:
#   sigma-lightning simulate --out toy.h5 --background 100000
#   sigma-lightning simulate --out toy-extra.h5 --background 80000 --signal 0 --window 3.3 3.7 --labels false --seed 2
name: Toy events
data: toy.h5
extra_background: toy-extra.h5
fit: [fast, {trainer: {max_steps: 600}}]
n_signal: [400]
seeds: [1, 2]
methods: [polynomial, context, linear, none, control_region, iad, supervised]
members: 6
samples_at: 400
classifier_test_at: 400
classifier_test_members: 6
ablation_at: 400
windows_at: 400
window_centres: [3.1, 3.3, 3.5, 3.7, 3.9]
