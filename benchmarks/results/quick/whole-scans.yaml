tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Two masses, 250:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of local_z:
        value: 5.86386
        count: 3
        error: 0.469
        by_seed: {1: 5.73458, 2: 6.91738, 3: 5.86386}
      median of global_z:
        value: 5.42286
        count: 3
        error: 0.756
        by_seed: {1: 5.42286, 2: 6.65881, 3: 4.58202}
      median of yield:
        value: 122.179
        count: 3
        error: 31.1
        by_seed: {1: 122.179, 2: 185.901, 3: 104.06}
      median of yield_error:
        value: 42.7138
        count: 3
        error: 1.48
        by_seed: {1: 41.6317, 2: 42.7138, 3: 45.5772}
      median of peaks:
        value: 1.0
        count: 3
        error: 0.0
        by_seed: {1: 1.0, 2: 1.0, 3: 1.0}
      number of failed: {value: 0.0, count: 18, error: 0.925}
