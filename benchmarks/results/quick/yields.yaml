tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      count of share: {value: 5.0, count: 5, error: 2.24}
      median of share:
        value: 0.9045
        count: 5
        error: 0.139
        by_seed: {1: 1.11542, 2: 0.9045, 3: 0.658333, 4: 1.23651, 5: 0.722355}
      largest of shortfall: {value: 1.24144, count: 5}
      largest of core_pull: {value: 0.974984, count: 5}
