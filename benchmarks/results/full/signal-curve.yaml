tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Window 3.3 to 3.7:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.5, count: 3, error: 0.0}
      mean of observed: {value: 91.5429, count: 3, error: 4.33}
      mean of expected: {value: 98.3471, count: 3, error: 3.38}
  Moved down by a third:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.5, count: 3, error: 0.0}
      mean of observed: {value: 91.5429, count: 3, error: 4.33}
      mean of expected: {value: 98.3471, count: 3, error: 3.38}
  Widened by a third:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.5, count: 3, error: 0.0}
      mean of observed: {value: 91.5429, count: 3, error: 4.33}
      mean of expected: {value: 98.3471, count: 3, error: 3.38}
  Morphed from 3.25 and 3.75:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.50092, count: 3, error: 3.14e-16}
      mean of observed: {value: 104.311, count: 3, error: 29.8}
      mean of expected: {value: 125.766, count: 3, error: 11.5}
