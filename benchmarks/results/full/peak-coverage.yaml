tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  1,300, 110:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 2571.41, count: 10, error: 1.52e-13}
      count of limit: {value: 1000.0, count: 1000, error: 31.6}
      share of is_excluded: {value: 0.013, count: 1000, error: 0.00371}
      median of limit: {value: 199.591, count: 1000, error: 2.0}
  1,300, 220:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 2571.41, count: 10, error: 1.52e-13}
      count of limit: {value: 999.0, count: 999, error: 31.6}
      share of is_excluded: {value: 0.042042, count: 999, error: 0.00642}
      median of limit: {value: 313.683, count: 999, error: 2.16}
  2,500, 20:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 98.668, count: 10, error: 0.0}
      count of limit: {value: 1000.0, count: 1000, error: 31.6}
      share of is_excluded: {value: 0.019, count: 1000, error: 0.00442}
      median of limit: {value: 38.5078, count: 1000, error: 0.432}
  2,500, 40:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 98.668, count: 10, error: 0.0}
      count of limit: {value: 1000.0, count: 1000, error: 31.6}
      share of is_excluded: {value: 0.056, count: 1000, error: 0.00732}
      median of limit: {value: 60.4209, count: 1000, error: 0.527}
  3,800, 7:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 6.9597, count: 10, error: 0.0}
      count of limit: {value: 1000.0, count: 1000, error: 31.6}
      share of is_excluded: {value: 0.02, count: 1000, error: 0.00453}
      median of limit: {value: 14.0529, count: 1000, error: 0.174}
  3,800, 14:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 6.9597, count: 10, error: 0.0}
      count of limit: {value: 1000.0, count: 1000, error: 31.6}
      share of is_excluded: {value: 0.044, count: 1000, error: 0.00655}
      median of limit: {value: 22.5929, count: 1000, error: 0.219}
  1,300 on an edge, 1,000:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      mean of under: {value: 2107.53, count: 10, error: 0.0}
      count of limit: {value: 200.0, count: 200, error: 14.1}
      share of is_excluded: {value: 0.03, count: 200, error: 0.0129}
      median of limit: {value: 2212.94, count: 200, error: 66.4}
