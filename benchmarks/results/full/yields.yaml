tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  W′ → XY:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 14.0, count: 14, error: 3.74}
      median of share: {value: 0.812284, count: 14, error: 0.0269}
      largest of shortfall: {value: 1.26101, count: 14}
      largest of core_pull: {value: 0.59994, count: 14}
  Z′ → tt:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 8.0, count: 8, error: 2.83}
      median of share: {value: 0.555625, count: 8, error: 0.0227}
      largest of shortfall: {value: 2.88055, count: 8}
      largest of core_pull: {value: 1.15303, count: 8}
  Excited quark:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 6.0, count: 6, error: 2.45}
      median of share: {value: 0.61491, count: 6, error: 0.16}
      largest of shortfall: {value: 3.62668, count: 6}
      largest of core_pull: {value: 2.47653, count: 6}
  W′ → WZ:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 3.0, count: 3, error: 1.73}
      median of share:
        value: 0.682193
        count: 3
        error: 0.0354
        by_seed: {71: 0.604199, 72: 0.69443, 73: 0.682193}
      largest of shortfall: {value: 1.66335, count: 3}
      largest of core_pull: {value: 0.880987, count: 3}
