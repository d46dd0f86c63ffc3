tier: gpu
machine: NVIDIA H100 80GB HBM3 and 16 cores of Intel(R) Xeon(R) Processor
date: '2027-01-02'
versions: {python: 3.12.3, sigma-lightning: 0.1.0, torch: 2.11.0, lightning: 2.6.6, numpy: 2.5.2, scipy: 1.18.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  A step:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of milliseconds:
        value: 2.13368
        count: 1
        by_seed: {52: 2.13368}
      median of plain_milliseconds:
        value: 7.66154
        count: 1
        by_seed: {52: 7.66154}
      median of gain:
        value: 3.59076
        count: 1
        by_seed: {52: 3.59076}
  NLL of 36,000 events:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of milliseconds:
        value: 790.425
        count: 1
        by_seed: {52: 790.425}
      median of plain_milliseconds:
        value: 1643.81
        count: 1
        by_seed: {52: 1643.81}
      median of gain:
        value: 2.07965
        count: 1
        by_seed: {52: 2.07965}
  Sampling 36,000 events:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of milliseconds:
        value: 812.911
        count: 1
        by_seed: {52: 812.911}
      median of plain_milliseconds:
        value: 1132.8
        count: 1
        by_seed: {52: 1132.8}
      median of gain:
        value: 1.39352
        count: 1
        by_seed: {52: 1.39352}
  The same, ours in 8 midpoint steps:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of milliseconds:
        value: 38.2742
        count: 1
        by_seed: {52: 38.2742}
      median of plain_milliseconds:
        value: 1132.8
        count: 1
        by_seed: {52: 1132.8}
      median of gain:
        value: 29.597
        count: 1
        by_seed: {52: 29.597}
