tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  150,000 events, 450:
    seeds: {first: 71, last: 80, count: 10}
    figures:
      median of local_z:
        value: 14.0065
        count: 10
        error: 0.277
        by_seed: {71: 13.516, 72: 13.5365, 73: 12.9409, 74: 14.4935, 75: 15.2502, 76: 13.355, 77: 14.2259, 78: 13.7871, 79: 14.6468,
          80: 14.2942}
      median of mJ1:
        value: 103.057
        count: 10
        error: 1.56
        by_seed: {71: 103.356, 72: 105.883, 73: 100.661, 74: 100.543, 75: 111.197, 76: 109.377, 77: 103.435, 78: 99.9145,
          79: 102.759, 80: 100.347}
      median of mJ1_error:
        value: 2.26529
        count: 10
        error: 0.81
        by_seed: {71: 1.23186, 72: 3.11464, 73: 6.81817, 74: 2.36429, 75: 1.99194, 76: 4.28164, 77: 2.03371, 78: 2.16629,
          79: 6.4739, 80: 1.16937}
      median of mJ2:
        value: 500.032
        count: 10
        error: 1.49
        by_seed: {71: 498.612, 72: 500.146, 73: 500.343, 74: 493.484, 75: 505.447, 76: 498.832, 77: 499.919, 78: 506.698,
          79: 497.551, 80: 500.818}
      median of mJ2_error:
        value: 3.99438
        count: 10
        error: 0.619
        by_seed: {71: 3.13761, 72: 5.59155, 73: 3.95025, 74: 6.07704, 75: 4.03851, 76: 2.6299, 77: 1.78315, 78: 4.76051, 79: 5.52284,
          80: 1.83097}
      number of both_near: {value: 7.0, count: 10, error: 1.49}
      median of signal:
        value: 49.0
        count: 10
        error: 0.625
        by_seed: {71: 48.0, 72: 50.0, 73: 49.0, 74: 50.0, 75: 47.0, 76: 49.0, 77: 49.0, 78: 49.0, 79: 45.0, 80: 50.0}
      smallest of signal: {value: 45.0, count: 10}
      median of expected:
        value: 48.3052
        count: 10
        error: 0.194
        by_seed: {71: 48.3149, 72: 48.6234, 73: 47.516, 74: 47.326, 75: 48.2956, 76: 47.9617, 77: 48.3425, 78: 47.6219, 79: 48.8016,
          80: 48.369}
