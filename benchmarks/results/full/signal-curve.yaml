tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Window 3.3 to 3.7:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.5, count: 3, error: 0.0}
      mean of observed: {value: 94.3972, count: 3, error: 7.08}
      mean of expected: {value: 95.2609, count: 3, error: 3.32}
  Moved down by a third:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.5, count: 3, error: 0.0}
      mean of observed: {value: 94.3972, count: 3, error: 7.08}
      mean of expected: {value: 95.2609, count: 3, error: 3.32}
  Widened by a third:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.5, count: 3, error: 0.0}
      mean of observed: {value: 94.3972, count: 3, error: 7.08}
      mean of expected: {value: 95.2609, count: 3, error: 3.32}
  Morphed from 3.25 and 3.75:
    seeds: {first: 61, last: 63, count: 3}
    figures:
      mean of mass: {value: 3.50092, count: 3, error: 3.14e-16}
      mean of observed: {value: 85.6375, count: 3, error: 9.62}
      mean of expected: {value: 114.894, count: 3, error: 16.2}
