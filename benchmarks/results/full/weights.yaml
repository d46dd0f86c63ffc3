tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Prescales:
    seeds: {first: 11, last: 13, count: 3}
    figures:
      count of z: {value: 70.0, count: 70, error: 8.37}
      mean of z: {value: -0.210781, count: 70, error: 0.117}
      width of z: {value: 0.981451, count: 70, error: 0.0835}
      number of z_above_2: {value: 0.0, count: 70, error: 0.979}
      number of z_above_3: {value: 0.0, count: 70, error: 0.979}
      largest of z: {value: 1.71705, count: 70}
      number of failed: {value: 0.0, count: 70, error: 0.979}
      median of auc:
        value: 0.511048
        count: 3
        error: 0.00397
        by_seed: {11: 0.507088, 12: 0.517933, 13: 0.511048}
      median of signal_z:
        value: 3.96952
        count: 3
        error: 5.14
        by_seed: {11: 1.90405, 12: 3.96952, 13: 15.1022}
  Falling with the mass:
    seeds: {first: 11, last: 13, count: 3}
    figures:
      count of z: {value: 66.0, count: 66, error: 8.12}
      mean of z: {value: -0.324502, count: 66, error: 0.135}
      width of z: {value: 1.09696, count: 66, error: 0.0962}
      number of z_above_2: {value: 2.0, count: 66, error: 1.67}
      number of z_above_3: {value: 0.0, count: 66, error: 0.978}
      largest of z: {value: 2.50176, count: 66}
      number of failed: {value: 0.0, count: 66, error: 0.978}
      median of auc:
        value: 0.510366
        count: 3
        error: 0.000945
        by_seed: {11: 0.512446, 12: 0.51004, 13: 0.510366}
      median of signal_z:
        value: 8.13781
        count: 3
        error: 1.06
        by_seed: {11: 8.13781, 12: 9.43691, 13: 6.50797}
  Log-normal:
    seeds: {first: 11, last: 13, count: 3}
    figures:
      count of z: {value: 70.0, count: 70, error: 8.37}
      mean of z: {value: -0.309963, count: 70, error: 0.122}
      width of z: {value: 1.02293, count: 70, error: 0.0871}
      number of z_above_2: {value: 2.0, count: 70, error: 1.67}
      number of z_above_3: {value: 0.0, count: 70, error: 0.979}
      largest of z: {value: 2.60525, count: 70}
      number of failed: {value: 0.0, count: 70, error: 0.979}
      median of auc:
        value: 0.514845
        count: 3
        error: 0.00103
        by_seed: {11: 0.514845, 12: 0.515538, 13: 0.512809}
      median of signal_z:
        value: 8.2279
        count: 3
        error: 0.767
        by_seed: {11: 8.2279, 12: 8.86207, 13: 6.79332}
  A fifth negative:
    seeds: {first: 11, last: 13, count: 3}
    figures:
      count of z: {value: 72.0, count: 72, error: 8.49}
      mean of z: {value: -0.557707, count: 72, error: 0.0971}
      width of z: {value: 0.82407, count: 72, error: 0.0692}
      number of z_above_2: {value: 0.0, count: 72, error: 0.98}
      number of z_above_3: {value: 0.0, count: 72, error: 0.98}
      largest of z: {value: 1.6559, count: 72}
      number of failed: {value: 0.0, count: 72, error: 0.98}
      median of auc:
        value: 0.506754
        count: 3
        error: 0.00108
        by_seed: {11: 0.508609, 12: 0.506754, 13: 0.505643}
      median of signal_z:
        value: 11.3334
        count: 3
        error: 1.63
        by_seed: {11: 11.3334, 12: 13.0475, 13: 8.5839}
