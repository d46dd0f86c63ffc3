tier: gpu
machine: NVIDIA H100 80GB HBM3 and 16 cores
date: '2027-01-02'
versions: {python: 3.12.3, torch: 2.11.0+cu130, lightning: 2.6.6}
recorded_earlier: true
rows:
  A step:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of milliseconds:
        value: 2.245
        count: 1
        by_seed: {1: 2.245}
      median of plain_milliseconds:
        value: 7.155
        count: 1
        by_seed: {1: 7.155}
      median of gain:
        value: 3.18708
        count: 1
        by_seed: {1: 3.18708}
  NLL of 36,000 events:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of milliseconds:
        value: 869.748
        count: 1
        by_seed: {1: 869.748}
      median of plain_milliseconds:
        value: 1784.21
        count: 1
        by_seed: {1: 1784.21}
      median of gain:
        value: 2.05141
        count: 1
        by_seed: {1: 2.05141}
  Sampling 36,000 events:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of milliseconds:
        value: 839.021
        count: 1
        by_seed: {1: 839.021}
      median of plain_milliseconds:
        value: 1240.25
        count: 1
        by_seed: {1: 1240.25}
      median of gain:
        value: 1.47821
        count: 1
        by_seed: {1: 1.47821}
  The same, ours in 8 midpoint steps:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of milliseconds:
        value: 41.21
        count: 1
        by_seed: {1: 41.21}
      median of plain_milliseconds:
        value: 1240.25
        count: 1
        by_seed: {1: 1240.25}
      median of gain:
        value: 30.0959
        count: 1
        by_seed: {1: 30.0959}
