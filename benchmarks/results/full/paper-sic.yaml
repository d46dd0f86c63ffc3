tier: full
machine: processor not noted
recorded_earlier: true
rows:
  IAD:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic_500:
        value: 0.0
        count: 3
        error: 0.0418
        by_seed: {1: 0.0, 2: 0.0, 3: 0.1}
      median of sic_1000:
        value: 5.0
        count: 3
        error: 1.09
        by_seed: {1: 5.0, 2: 3.7, 3: 6.7}
      median of sic_3000:
        value: 9.6
        count: 3
        error: 0.0836
        by_seed: {1: 9.6, 2: 9.6, 3: 9.8}
      median of sic_without_delta_r:
        value: 5.3
        count: 1
        by_seed: {1: 5.3}
  Control region:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic_500:
        value: 0.4
        count: 3
        error: 0.151
        by_seed: {1: 0.3, 2: 0.7, 3: 0.4}
      median of sic_1000:
        value: 2.6
        count: 3
        error: 0.442
        by_seed: {1: 3.0, 2: 2.6, 3: 1.8}
      median of sic_3000:
        value: 8.7
        count: 3
        error: 0.182
        by_seed: {1: 9.0, 2: 8.7, 3: 8.5}
      median of sic_without_delta_r:
        value: 5.2
        count: 1
        by_seed: {1: 5.2}
  '`context`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic_500:
        value: 0.2
        count: 3
        error: 0.233
        by_seed: {1: 0.1, 2: 0.2, 3: 0.7}
      median of sic_1000:
        value: 1.8
        count: 3
        error: 0.442
        by_seed: {1: 1.4, 2: 1.8, 3: 2.6}
      median of sic_3000:
        value: 8.6
        count: 3
        error: 0.357
        by_seed: {1: 7.8, 2: 8.7, 3: 8.6}
      median of sic_without_delta_r:
        value: 5.0
        count: 1
        by_seed: {1: 5.0}
  '`linear`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic_500:
        value: 0.2
        count: 3
        error: 0.233
        by_seed: {1: 0.1, 2: 0.2, 3: 0.7}
      median of sic_1000:
        value: 1.8
        count: 3
        error: 0.436
        by_seed: {1: 1.3, 2: 1.8, 3: 2.5}
      median of sic_3000:
        value: 8.3
        count: 3
        error: 0.364
        by_seed: {1: 7.7, 2: 8.7, 3: 8.3}
      median of sic_without_delta_r:
        value: 4.9
        count: 1
        by_seed: {1: 4.9}
  No interpolation:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic_500:
        value: 0.1
        count: 3
        error: 0.251
        by_seed: {1: 0.1, 2: 0.1, 3: 0.7}
      median of sic_1000:
        value: 1.2
        count: 3
        error: 0.482
        by_seed: {1: 0.8, 2: 1.2, 3: 2.1}
      median of sic_3000:
        value: 7.8
        count: 3
        error: 0.916
        by_seed: {1: 5.9, 2: 7.8, 3: 8.3}
      median of sic_without_delta_r:
        value: 1.2
        count: 1
        by_seed: {1: 1.2}
