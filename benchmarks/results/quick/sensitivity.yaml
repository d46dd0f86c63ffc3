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
        value: 7.75993
        count: 5
        error: 0.373
        by_seed: {1: 9.0623, 2: 7.57839, 3: 7.42879, 4: 8.28344, 5: 7.75993}
      mean of spectrum_z: {value: 0.271462, count: 5, error: 0.302}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
  Compact, 50:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of local_z:
        value: 8.28227
        count: 5
        error: 1.14
        by_seed: {1: 4.4144, 2: 8.34438, 3: 7.80364, 4: 9.94556, 5: 8.28227}
      mean of spectrum_z: {value: -0.327594, count: 5, error: 0.22}
      number of by_filter: {value: 4.0, count: 5, error: 1.01}
