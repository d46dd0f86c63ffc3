tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  40,000 dijets:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 65.0, count: 65, error: 8.06}
      mean of z: {value: -0.486664, count: 65, error: 0.113}
      width of z: {value: 0.907187, count: 65, error: 0.0802}
      number of z_above_2: {value: 0.0, count: 65, error: 0.978}
      number of z_above_3: {value: 0.0, count: 65, error: 0.978}
      largest of z: {value: 1.99302, count: 65}
      mean of score_z: {value: -0.989585, count: 53, error: 0.191}
      smallest of global_p: {value: 0.344169, count: 3}
      number of failed: {value: 0.0, count: 65, error: 0.978}
