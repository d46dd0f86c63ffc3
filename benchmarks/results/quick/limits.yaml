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
        value: 105.128
        count: 3
        error: 8.88
        by_seed: {1: 105.128, 2: 96.8543, 3: 120.995}
      median of expected:
        value: 93.1419
        count: 3
        error: 11.3
        by_seed: {1: 71.9048, 2: 102.2, 3: 93.1419}
      median of spectrum_observed:
        value: 291.456
        count: 3
        error: 66.1
        by_seed: {1: 291.456, 2: 244.564, 3: 421.036}
      median of spectrum_expected:
        value: 268.393
        count: 3
        error: 16.3
        by_seed: {1: 268.393, 2: 263.249, 3: 304.603}
