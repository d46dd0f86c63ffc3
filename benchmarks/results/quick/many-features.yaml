tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy, 200, 6 useless:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of local_z:
        value: 6.29267
        count: 3
        error: 0.754
        by_seed: {1: 8.01029, 2: 6.29267, 3: 6.12953}
      median of loose_sic:
        value: 6.00547
        count: 3
        error: 0.188
        by_seed: {1: 6.4215, 2: 6.00547, 3: 5.94326}
      median of sic:
        value: 11.1689
        count: 3
        error: 0.855
        by_seed: {1: 12.0766, 2: 9.73341, 3: 11.1689}
      median of auc:
        value: 0.505707
        count: 3
        error: 0.000876
        by_seed: {1: 0.505707, 2: 0.503883, 3: 0.506174}
