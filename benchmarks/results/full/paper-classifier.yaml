tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  LHCO signal region:
    seeds: {first: 2, last: 4, count: 3}
    figures:
      median of sic:
        value: 8.58875
        count: 3
        error: 0.503
        by_seed: {2: 8.769, 3: 8.58875, 4: 7.48511}
