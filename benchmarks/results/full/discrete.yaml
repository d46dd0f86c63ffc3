tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  200,000:
    seeds: {first: 11, last: 13, count: 3}
    figures:
      median of auc:
        value: 0.505257
        count: 3
        error: 0.000864
        by_seed: {11: 0.503985, 12: 0.50637, 13: 0.505257}
      largest of impossible: {value: 0.0, count: 3}
      largest of pull: {value: 1.40735, count: 42}
