tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Two masses, 250:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of local_z:
        value: 6.29109
        count: 3
        error: 0.826
        by_seed: {1: 6.29109, 2: 8.02071, 3: 5.86386}
      median of global_z:
        value: 6.00686
        count: 3
        error: 1.26
        by_seed: {1: 6.00686, 2: 7.79763, 3: 4.3074}
      median of yield:
        value: 221.287
        count: 3
        error: 20.8
        by_seed: {1: 251.782, 2: 194.366, 3: 221.287}
      median of yield_error:
        value: 47.6155
        count: 3
        error: 32.2
        by_seed: {1: 120.048, 2: 39.1726, 3: 47.6155}
      median of peaks:
        value: 1.0
        count: 3
        error: 0.0
        by_seed: {1: 1.0, 2: 1.0, 3: 1.0}
      number of failed: {value: 0.0, count: 18, error: 0.925}
