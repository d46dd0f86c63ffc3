tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  '70':
    seeds: {first: 2001, last: 2039, count: 20}
    figures:
      number of is_excluded: {value: 1.0, count: 20, error: 1.29}
      share of single_excludes: {value: 0.05625, count: 160, error: 0.019}
      mean of bias: {value: 0.00421685, count: 20, error: 0.0556}
      median of limit: {value: 114.23, count: 20, error: 5.73}
  '110':
    seeds: {first: 2002, last: 2040, count: 20}
    figures:
      number of is_excluded: {value: 0.0, count: 20, error: 0.932}
      share of single_excludes: {value: 0.0375, count: 160, error: 0.0161}
      mean of bias: {value: -0.00621998, count: 20, error: 0.0353}
      median of limit: {value: 143.655, count: 20, error: 5.71}
