tier: full
machine: 2.0 GHz Xeon
recorded_earlier: true
rows:
  200,000:
    seeds: {first: 11, last: 13, count: 3}
    figures:
      median of auc:
        value: 0.5049
        count: 3
        error: 0.000684
        by_seed: {11: 0.5049, 12: 0.5035, 13: 0.5053}
      largest of impossible: {value: 0.0, count: 3}
      largest of pull: {value: 1.6, count: 42}
