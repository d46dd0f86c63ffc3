tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of observed:
        value: 69.258
        count: 3
        error: 14.4
        by_seed: {1: 100.476, 2: 69.258, 3: 63.5489}
      median of expected:
        value: 94.6456
        count: 3
        error: 7.63
        by_seed: {1: 100.338, 2: 94.6456, 3: 79.9013}
      median of spectrum_observed:
        value: 302.5
        count: 3
        error: 69.4
        by_seed: {1: 302.5, 2: 242.56, 3: 430.444}
      median of spectrum_expected:
        value: 267.223
        count: 3
        error: 24.3
        by_seed: {1: 267.223, 2: 262.468, 3: 322.961}
