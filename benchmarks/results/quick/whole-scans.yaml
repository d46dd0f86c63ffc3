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
        error: 0.491
        by_seed: {1: 5.81638, 2: 7.01536, 3: 5.86386}
      median of global_z:
        value: 5.50903
        count: 3
        error: 0.888
        by_seed: {1: 5.50903, 2: 6.7604, 3: 4.3074}
      median of yield:
        value: 186.562
        count: 3
        error: 34.5
        by_seed: {1: 127.035, 2: 186.562, 3: 221.287}
      median of yield_error:
        value: 47.6155
        count: 3
        error: 2.6
        by_seed: {1: 48.3872, 2: 41.808, 3: 47.6155}
      median of peaks:
        value: 1.0
        count: 3
        error: 0.0
        by_seed: {1: 1.0, 2: 1.0, 3: 1.0}
      number of failed: {value: 0.0, count: 18, error: 0.925}
