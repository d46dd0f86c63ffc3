tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  Shortcut (default):
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of error: {value: 0.0038}
      median of tail_error: {value: 0.045}
  Four midpoint steps:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of error: {value: 0.0069}
      median of tail_error: {value: 0.018}
