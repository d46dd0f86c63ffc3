tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  40,000 dijets:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      count of z: {value: 60.0, count: 60, error: 7.75}
      mean of z: {value: -0.311423, count: 60, error: 0.113}
      width of z: {value: 0.875205, count: 60, error: 0.0806}
      number of z_above_2: {value: 0.0, count: 60, error: 0.976}
      number of z_above_3: {value: 0.0, count: 60, error: 0.976}
      largest of z: {value: 1.6195, count: 60}
