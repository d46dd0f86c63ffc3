tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  '70':
    seeds: {first: 2001, last: 2079, count: 40}
    figures:
      number of is_excluded: {value: 0.0, count: 40, error: 0.964}
      share of single_excludes: {value: 0.05625, count: 320, error: 0.0132}
      median of limit: {value: 103.449, count: 40, error: 3.53}
  '110':
    seeds: {first: 2002, last: 2080, count: 40}
    figures:
      number of is_excluded: {value: 2.0, count: 40, error: 1.63}
      share of single_excludes: {value: 0.090625, count: 320, error: 0.0162}
      median of limit: {value: 142.598, count: 40, error: 4.0}
