tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  Fresh:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of learned:
        value: 0.24
        count: 3
        error: 0.0111
        by_seed: {51: 0.26, 52: 0.24, 53: 0.23}
      median of left:
        value: 0.11
        count: 3
        error: 0.0182
        by_seed: {51: 0.14, 52: 0.11, 53: 0.09}
      median of seconds: {value: 199.0, count: 1}
  Warm:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of learned:
        value: 0.22
        count: 3
        error: 0.0209
        by_seed: {51: 0.22, 52: 0.22, 53: 0.17}
      median of left:
        value: 0.12
        count: 3
        error: 0.0436
        by_seed: {51: 0.12, 52: 0.19, 53: 0.07}
      median of seconds: {value: 25.0, count: 1}
