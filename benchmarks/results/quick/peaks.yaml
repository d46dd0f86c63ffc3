tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  With peaks:
    seeds: {first: 1, last: 20, count: 20}
    figures:
      count of is_found: {value: 35.0, count: 35, error: 5.92}
      share of is_found: {value: 1.0, count: 35, error: 0.0274}
      median of yield_error: {value: -0.000828815, count: 35, error: 0.0221}
      width of pull: {value: 1.1445, count: 35, error: 0.139}
      central width of pull: {value: 1.22462, count: 35, error: 0.207}
      number of has_false_peak: {value: 0.0, count: 20, error: 0.932}
