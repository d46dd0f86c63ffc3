tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  150,000 events, 450:
    seeds: {first: 71, last: 80, count: 10}
    figures:
      median of local_z:
        value: 14.4815
        count: 10
        error: 0.345
        by_seed: {71: 14.1645, 72: 13.1072, 73: 13.641, 74: 14.7531, 75: 14.7406, 76: 13.2311, 77: 15.8796, 78: 14.2225, 79: 15.1029,
          80: 14.8475}
      median of mJ1:
        value: 102.744
        count: 10
        error: 1.65
        by_seed: {71: 103.553, 72: 105.7, 73: 99.8897, 74: 100.254, 75: 111.305, 76: 109.625, 77: 103.369, 78: 99.0718, 79: 102.12,
          80: 100.603}
      median of mJ1_error:
        value: 2.33098
        count: 10
        error: 0.854
        by_seed: {71: 1.26409, 72: 3.90073, 73: 7.0545, 74: 2.5729, 75: 1.79275, 76: 4.48679, 77: 2.08906, 78: 1.98922, 79: 6.70584,
          80: 1.25414}
      median of mJ2:
        value: 499.258
        count: 10
        error: 1.28
        by_seed: {71: 497.303, 72: 496.58, 73: 500.197, 74: 493.17, 75: 504.048, 76: 498.907, 77: 499.609, 78: 503.22, 79: 497.059,
          80: 500.534}
      median of mJ2_error:
        value: 3.8517
        count: 10
        error: 0.575
        by_seed: {71: 3.83096, 72: 5.33366, 73: 3.84268, 74: 6.17473, 75: 3.86073, 76: 2.66702, 77: 1.59321, 78: 4.81393,
          79: 4.0159, 80: 1.86524}
      number of both_near: {value: 7.0, count: 10, error: 1.49}
      median of signal:
        value: 49.0
        count: 10
        error: 0.743
        by_seed: {71: 48.0, 72: 49.0, 73: 49.0, 74: 50.0, 75: 48.0, 76: 46.0, 77: 49.0, 78: 49.0, 79: 44.0, 80: 50.0}
      smallest of signal: {value: 44.0, count: 10}
      median of expected:
        value: 48.0957
        count: 10
        error: 0.184
        by_seed: {71: 48.6382, 72: 48.4465, 73: 47.6087, 74: 47.2993, 75: 48.3297, 76: 47.7591, 77: 48.0613, 78: 47.3023,
          79: 48.1628, 80: 48.1301}
