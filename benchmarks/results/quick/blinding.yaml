tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy, 200:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of blind_z:
        value: 0.266214
        count: 3
        error: 0.529
        by_seed: {1: 0.815802, 2: -0.633135, 3: 0.266214}
      number of failed: {value: 0.0, count: 3, error: 0.693}
      median of open_z:
        value: 7.56637
        count: 3
        error: 0.537
        by_seed: {1: 8.4989, 2: 7.03367, 3: 7.56637}
