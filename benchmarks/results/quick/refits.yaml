tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Warm:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of learned:
        value: 0.0506329
        count: 3
        error: 0.0553
        by_seed: {1: 0.0481928, 2: 0.0506329, 3: 0.181818}
      median of left:
        value: 0.0337553
        count: 3
        error: 0.0236
        by_seed: {1: 0.0200803, 2: 0.0337553, 3: 0.0822511}
      median of local_z:
        value: 8.63869
        count: 3
        error: 0.716
        by_seed: {1: 10.1408, 2: 8.63869, 3: 8.27508}
