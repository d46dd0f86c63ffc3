tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Warm:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of learned:
        value: 0.120482
        count: 3
        error: 0.0259
        by_seed: {1: 0.120482, 2: 0.0843882, 3: 0.155844}
      median of left:
        value: 0.100402
        count: 3
        error: 0.0191
        by_seed: {1: 0.100402, 2: 0.0590717, 3: 0.108225}
      median of local_z:
        value: 9.60228
        count: 3
        error: 1.26
        by_seed: {1: 9.60228, 2: 9.62656, 3: 6.60199}
