tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  '500':
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of alone:
        value: 7.89327
        count: 5
        error: 0.362
        by_seed: {101: 8.68387, 102: 7.89327, 103: 8.48643, 104: 7.29396, 105: 7.30863}
      median of guided:
        value: 0.0
        count: 5
        error: 0.0
        by_seed: {101: 0.0, 102: 0.0, 103: 0.0, 104: 0.0, 105: 0.0}
      median of both:
        value: 7.80634
        count: 5
        error: 0.366
        by_seed: {101: 8.60472, 102: 7.80634, 103: 8.40547, 104: 7.20004, 105: 7.21489}
      median of loss:
        value: 0.0869328
        count: 5
        error: 0.00388
        by_seed: {101: 0.0791528, 102: 0.0869328, 103: 0.0809634, 104: 0.0939201, 105: 0.0937359}
