tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Cut to that range:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of masses:
        value: 338.0
        count: 1
        by_seed: {1: 338.0}
      median of scan:
        value: 2.53536
        count: 1
        by_seed: {1: 2.53536}
      median of limit:
        value: 7.40053
        count: 1
        by_seed: {1: 7.40053}
  As `--range` of the whole spectrum:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of masses:
        value: 338.0
        count: 1
        by_seed: {1: 338.0}
      median of scan:
        value: 7.80065
        count: 1
        by_seed: {1: 7.80065}
      median of limit:
        value: 12.4039
        count: 1
        by_seed: {1: 12.4039}
