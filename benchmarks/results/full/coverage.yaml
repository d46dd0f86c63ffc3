tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  '70':
    seeds: {first: 2001, last: 2079, count: 40}
    figures:
      number of is_excluded: {value: 0.0, count: 40, error: 0.964}
      share of single_excludes: {value: 0.046875, count: 320, error: 0.0121}
      mean of bias: {value: -0.0312163, count: 40, error: 0.0363}
      median of limit: {value: 109.664, count: 40, error: 3.86}
  '110':
    seeds: {first: 2002, last: 2080, count: 40}
    figures:
      number of is_excluded: {value: 1.0, count: 40, error: 1.35}
      share of single_excludes: {value: 0.053125, count: 320, error: 0.0128}
      mean of bias: {value: 0.00416151, count: 40, error: 0.0258}
      median of limit: {value: 151.133, count: 40, error: 4.91}
