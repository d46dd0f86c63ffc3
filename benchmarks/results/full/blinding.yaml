tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  W′ → XY, 1,000:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of blind_z:
        value: 2.64536
        count: 1
        by_seed: {51: 2.64536}
      number of failed: {value: 0.0, count: 30, error: 0.953}
      median of open_z:
        value: 14.9329
        count: 1
        by_seed: {51: 14.9329}
