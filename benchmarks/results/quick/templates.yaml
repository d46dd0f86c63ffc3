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
        value: 6.17403
        count: 5
        error: 0.196
        by_seed: {1: 6.64781, 2: 6.07387, 3: 5.70213, 4: 6.35734, 5: 6.17403}
      median of sic:
        value: 9.19776
        count: 5
        error: 0.741
        by_seed: {1: 11.0926, 2: 8.13281, 3: 8.25332, 4: 9.19776, 5: 10.4827}
