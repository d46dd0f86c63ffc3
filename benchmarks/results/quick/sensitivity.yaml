tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy, 200:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of local_z:
        value: 7.85391
        count: 5
        error: 0.368
        by_seed: {1: 9.06517, 2: 7.71756, 3: 7.4391, 4: 8.49324, 5: 7.85391}
      mean of spectrum_z: {value: 0.271462, count: 5, error: 0.302}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
  Compact, 50:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of local_z:
        value: 8.15266
        count: 5
        error: 1.1
        by_seed: {1: 4.5853, 2: 8.39204, 3: 7.81589, 4: 9.97578, 5: 8.15266}
      mean of spectrum_z: {value: -0.327594, count: 5, error: 0.22}
      number of by_filter: {value: 4.0, count: 5, error: 1.01}
