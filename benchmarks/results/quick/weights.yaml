tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Prescales:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 9.0, count: 9, error: 3.0}
      mean of z: {value: -0.0903129, count: 9, error: 0.246}
      width of z: {value: 0.738228, count: 9, error: 0.185}
      number of z_above_2: {value: 0.0, count: 9, error: 0.862}
      number of z_above_3: {value: 0.0, count: 9, error: 0.862}
      largest of z: {value: 0.735511, count: 9}
      number of failed: {value: 0.0, count: 9, error: 0.862}
      median of signal_z:
        value: 13.5811
        count: 3
        error: 3.49
        by_seed: {1: 7.62823, 2: 13.5811, 3: 17.1725}
  A fifth negative:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 9.0, count: 9, error: 3.0}
      mean of z: {value: -0.239655, count: 9, error: 0.285}
      width of z: {value: 0.855223, count: 9, error: 0.214}
      number of z_above_2: {value: 0.0, count: 9, error: 0.862}
      number of z_above_3: {value: 0.0, count: 9, error: 0.862}
      largest of z: {value: 0.933284, count: 9}
      number of failed: {value: 0.0, count: 9, error: 0.862}
      median of signal_z:
        value: 8.35048
        count: 3
        error: 1.4
        by_seed: {1: 6.88928, 2: 10.7231, 3: 8.35048}
