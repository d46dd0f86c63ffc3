tier: full
machine: processor not noted
recorded_earlier: true
rows:
  LHCO signal region:
    seeds: {first: 2, last: 4, count: 3}
    figures:
      median of sic:
        value: 8.6
        count: 3
        error: 0.507
        by_seed: {2: 8.8, 3: 8.6, 4: 7.5}
