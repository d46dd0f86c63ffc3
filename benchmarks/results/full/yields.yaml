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
      median of share: {value: 0.798693, count: 15, error: 0.0258}
      largest of shortfall: {value: 1.2317, count: 15}
      largest of core_pull: {value: 0.538742, count: 15}
  Z′ → tt:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 10.0, count: 10, error: 3.16}
      median of share: {value: 0.557035, count: 10, error: 0.0241}
      largest of shortfall: {value: 2.91909, count: 10}
      largest of core_pull: {value: 1.03233, count: 10}
  Excited quark:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 5.0, count: 5, error: 2.24}
      median of share:
        value: 0.623432
        count: 5
        error: 0.00959
        by_seed: {71: 0.639492, 72: 0.623432, 73: 0.60581, 74: 0.650489, 75: 0.623348}
      largest of shortfall: {value: 1.33426, count: 5}
      largest of core_pull: {value: 0.620065, count: 5}
  W′ → WZ:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      count of share: {value: 5.0, count: 5, error: 2.24}
      median of share:
        value: 0.750201
        count: 5
        error: 0.0996
        by_seed: {71: 0.847346, 72: 0.58015, 73: 0.750201, 74: 1.00738, 75: 0.601454}
      largest of shortfall: {value: 1.80829, count: 5}
      largest of core_pull: {value: 0.986371, count: 5}
