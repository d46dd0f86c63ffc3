tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  '500':
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of alone:
        value: 7.96949
        count: 5
        error: 0.411
        by_seed: {101: 8.58989, 102: 7.96949, 103: 8.1157, 104: 6.71573, 105: 7.30571}
      median of guided:
        value: 0.0
        count: 5
        error: 0.0386
        by_seed: {101: 0.0, 102: 0.0, 103: 0.0, 104: 0.0, 105: 0.154191}
      median of both:
        value: 7.88337
        count: 5
        error: 0.416
        by_seed: {101: 8.50988, 102: 7.88337, 103: 8.03111, 104: 6.61393, 105: 7.21194}
      median of loss:
        value: 0.0861174
        count: 5
        error: 0.00481
        by_seed: {101: 0.0800046, 102: 0.0861174, 103: 0.0845948, 104: 0.101802, 105: 0.0937724}
