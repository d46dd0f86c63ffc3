tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  '200':
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of auc:
        value: 0.511025
        count: 5
        error: 0.00576
        by_seed: {1: 0.515018, 2: 0.490754, 3: 0.511025, 4: 0.498361, 5: 0.511317}
      median of loose_sic:
        value: 6.16963
        count: 5
        error: 0.151
        by_seed: {1: 6.71853, 2: 6.16963, 3: 6.01418, 4: 6.16343, 5: 6.24309}
      median of sic:
        value: 10.1333
        count: 5
        error: 0.506
        by_seed: {1: 11.0031, 2: 9.90645, 3: 8.56731, 4: 10.4241, 5: 10.1333}
