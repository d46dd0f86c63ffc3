tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  W′ → XY:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of observed:
        value: 329.335
        count: 1
        by_seed: {51: 329.335}
      median of expected:
        value: 399.484
        count: 1
        by_seed: {51: 399.484}
      median of spectrum_observed:
        value: 1093.71
        count: 1
        by_seed: {51: 1093.71}
      median of spectrum_expected:
        value: 1195.4
        count: 1
        by_seed: {51: 1195.4}
