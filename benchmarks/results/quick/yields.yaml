tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      count of share: {value: 5.0, count: 5, error: 2.24}
      median of share:
        value: 0.90218
        count: 5
        error: 0.123
        by_seed: {1: 1.04577, 2: 0.90218, 3: 0.748186, 4: 1.24519, 5: 0.716323}
      largest of shortfall: {value: 1.1741, count: 5}
      largest of core_pull: {value: 0.860926, count: 5}
