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
      mean of z: {value: -0.0903123, count: 9, error: 0.246}
      width of z: {value: 0.738229, count: 9, error: 0.185}
      number of z_above_2: {value: 0.0, count: 9, error: 0.862}
      number of z_above_3: {value: 0.0, count: 9, error: 0.862}
      largest of z: {value: 0.735516, count: 9}
      number of failed: {value: 0.0, count: 9, error: 0.862}
      median of signal_z:
        value: 13.6136
        count: 3
        error: 4.9
        by_seed: {1: 5.3517, 2: 13.6136, 3: 18.774}
  A fifth negative:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 9.0, count: 9, error: 3.0}
      mean of z: {value: -0.250327, count: 9, error: 0.284}
      width of z: {value: 0.850863, count: 9, error: 0.213}
      number of z_above_2: {value: 0.0, count: 9, error: 0.862}
      number of z_above_3: {value: 0.0, count: 9, error: 0.862}
      largest of z: {value: 0.902511, count: 9}
      number of failed: {value: 0.0, count: 9, error: 0.862}
      median of signal_z:
        value: 8.34941
        count: 3
        error: 2.39
        by_seed: {1: 5.27325, 2: 11.8754, 3: 8.34941}
