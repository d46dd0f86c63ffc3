tier: full
machine: AMD EPYC and 2.0 GHz Xeon
recorded_earlier: true
rows:
  W′ → XY, 1,000, 30 useless:
    seeds: {first: 52, last: 53, count: 2}
    figures:
      median of sic:
        value: 9.85
        count: 2
        error: 0.188
        by_seed: {52: 9.7, 53: 10.0}
      median of auc:
        value: 0.5012
        count: 2
        error: 0.000125
        by_seed: {52: 0.5013, 53: 0.5011}
  W′ → XY, 500, 30 useless:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 5.84823
        count: 5
        error: 0.461
        by_seed: {71: 5.84823, 72: 7.45912, 73: 5.81152, 74: 7.07881, 75: 5.70907}
  The same, another seed:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of sic:
        value: 0.6
        count: 1
        by_seed: {52: 0.6}
  Z′ → tt, 3,000, default:
    seeds: {first: 52, last: 54, count: 3}
    figures:
      median of loose_sic:
        value: 2.0
        count: 3
        error: 0.191
        by_seed: {52: 1.6, 53: 2.0, 54: 2.1}
      median of auc: {value: 0.505, count: 3}
  Z′ → tt, 3,000, `extended`:
    seeds: {first: 52, last: 54, count: 3}
    figures:
      median of loose_sic:
        value: 5.4
        count: 3
        error: 0.0836
        by_seed: {52: 5.4, 53: 5.6, 54: 5.4}
      median of auc: {value: 0.518, count: 3}
