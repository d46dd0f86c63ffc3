tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of observed:
        value: 104.767
        count: 3
        error: 20.6
        by_seed: {1: 104.767, 2: 92.4363, 3: 146.793}
      median of expected:
        value: 101.244
        count: 3
        error: 2.22
        by_seed: {1: 101.244, 2: 100.947, 3: 106.41}
      median of spectrum_observed:
        value: 303.5
        count: 3
        error: 64.8
        by_seed: {1: 303.5, 2: 244.417, 3: 420.31}
      median of spectrum_expected:
        value: 268.208
        count: 3
        error: 16.2
        by_seed: {1: 268.208, 2: 263.079, 3: 304.256}
