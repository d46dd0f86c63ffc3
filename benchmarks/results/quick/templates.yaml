tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  '200':
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of auc:
        value: 0.502456
        count: 5
        error: 0.00198
        by_seed: {1: 0.503883, 2: 0.49646, 3: 0.502456, 4: 0.500379, 5: 0.505629}
      median of loose_sic:
        value: 6.24113
        count: 5
        error: 0.133
        by_seed: {1: 6.46393, 2: 5.95075, 3: 6.24113, 4: 5.96953, 5: 6.39503}
      median of sic:
        value: 10.2643
        count: 5
        error: 0.708
        by_seed: {1: 12.166, 2: 9.12778, 3: 10.6306, 4: 9.11016, 5: 10.2643}
