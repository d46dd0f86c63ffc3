tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  W′ → XY:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 15.0, count: 15, error: 3.87}
      median of share: {value: 0.799589, count: 15, error: 0.0255}
      largest of shortfall: {value: 1.27719, count: 15}
      largest of core_pull: {value: 0.569916, count: 15}
  Z′ → tt:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 10.0, count: 10, error: 3.16}
      median of share: {value: 0.555358, count: 10, error: 0.0238}
      largest of shortfall: {value: 2.95881, count: 10}
      largest of core_pull: {value: 1.1229, count: 10}
  Excited quark:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 7.0, count: 7, error: 2.65}
      median of share: {value: 0.624159, count: 7, error: 0.0451}
      largest of shortfall: {value: 2.80274, count: 7}
      largest of core_pull: {value: 1.90086, count: 7}
  W′ → WZ:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 5.0, count: 5, error: 2.24}
      median of share:
        value: 0.671055
        count: 5
        error: 0.0993
        by_seed: {71: 0.833816, 72: 0.579074, 73: 0.671055, 74: 0.995966, 75: 0.596406}
      largest of shortfall: {value: 1.81409, count: 5}
      largest of core_pull: {value: 0.988055, count: 5}
