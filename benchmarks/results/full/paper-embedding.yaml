tier: full
machine: processor not noted
recorded_earlier: true
rows:
  With frequencies:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of sic_0:
        value: 8.8
        count: 1
        by_seed: {1: 8.8}
      median of sic_3000:
        value: 5.9
        count: 1
        by_seed: {1: 5.9}
  Without:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of sic_0:
        value: 9.0
        count: 1
        by_seed: {1: 9.0}
      median of sic_3000:
        value: 9.1
        count: 1
        by_seed: {1: 9.1}
