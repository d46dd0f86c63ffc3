tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy, 200, 6 useless:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of local_z:
        value: 6.40736
        count: 3
        error: 0.999
        by_seed: {1: 8.69371, 2: 6.40736, 3: 6.21146}
      median of loose_sic:
        value: 6.14184
        count: 3
        error: 0.232
        by_seed: {1: 6.69024, 2: 6.12859, 3: 6.14184}
      median of sic:
        value: 10.2269
        count: 3
        error: 1.3
        by_seed: {1: 12.837, 2: 9.38734, 3: 10.2269}
      median of auc:
        value: 0.509296
        count: 3
        error: 0.00465
        by_seed: {1: 0.515137, 2: 0.502291, 3: 0.509296}
