tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Prescales:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 9.0, count: 9, error: 3.0}
      mean of z: {value: -0.198516, count: 9, error: 0.223}
      width of z: {value: 0.670298, count: 9, error: 0.168}
      number of z_above_2: {value: 0.0, count: 9, error: 0.862}
      number of z_above_3: {value: 0.0, count: 9, error: 0.862}
      largest of z: {value: 0.702353, count: 9}
      number of failed: {value: 0.0, count: 9, error: 0.862}
      median of signal_z:
        value: 13.0889
        count: 3
        error: 3.94
        by_seed: {1: 6.81053, 2: 13.0889, 3: 17.6472}
  A fifth negative:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 9.0, count: 9, error: 3.0}
      mean of z: {value: -0.36062, count: 9, error: 0.282}
      width of z: {value: 0.846631, count: 9, error: 0.212}
      number of z_above_2: {value: 0.0, count: 9, error: 0.862}
      number of z_above_3: {value: 0.0, count: 9, error: 0.862}
      largest of z: {value: 0.6773, count: 9}
      number of failed: {value: 0.0, count: 9, error: 0.862}
      median of signal_z:
        value: 8.23417
        count: 3
        error: 1.79
        by_seed: {1: 6.27485, 2: 11.1815, 3: 8.23417}
