tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Shortcut (default):
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of error:
        value: 0.00442715
        count: 3
        error: 0.000273
        by_seed: {51: 0.00504113, 52: 0.00435631, 53: 0.00442715}
      median of tail_error:
        value: 0.0237825
        count: 3
        error: 0.0172
        by_seed: {51: 0.0648626, 52: 0.0237825, 53: 0.0236894}
  Four midpoint steps:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of error:
        value: 0.00670069
        count: 3
        error: 5.75e-05
        by_seed: {51: 0.00679517, 52: 0.00670069, 53: 0.00663726}
      median of tail_error:
        value: 0.0251911
        count: 3
        error: 0.00504
        by_seed: {51: 0.0322144, 52: 0.0251911, 53: 0.0182842}
