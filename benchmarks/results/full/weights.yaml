tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Prescales:
    seeds: {first: 11, last: 11, count: 1}
    figures:
      count of z: {value: 23.0, count: 23, error: 4.8}
      mean of z: {value: -0.226009, count: 23, error: 0.183}
      width of z: {value: 0.877864, count: 23, error: 0.132}
      number of z_above_2: {value: 0.0, count: 23, error: 0.94}
      number of z_above_3: {value: 0.0, count: 23, error: 0.94}
      largest of z: {value: 1.66786, count: 23}
      number of failed: {value: 0.0, count: 23, error: 0.94}
      median of auc:
        value: 0.510668
        count: 1
        by_seed: {11: 0.510668}
      median of signal_z:
        value: 3.61692
        count: 1
        by_seed: {11: 3.61692}
  Falling with the mass:
    seeds: {first: 11, last: 11, count: 1}
    figures:
      count of z: {value: 22.0, count: 22, error: 4.69}
      mean of z: {value: -0.46514, count: 22, error: 0.261}
      width of z: {value: 1.22325, count: 22, error: 0.189}
      number of z_above_2: {value: 1.0, count: 22, error: 1.3}
      number of z_above_3: {value: 0.0, count: 22, error: 0.937}
      largest of z: {value: 2.13641, count: 22}
      number of failed: {value: 0.0, count: 22, error: 0.937}
      median of auc:
        value: 0.516254
        count: 1
        by_seed: {11: 0.516254}
      median of signal_z:
        value: 6.36333
        count: 1
        by_seed: {11: 6.36333}
  Log-normal:
    seeds: {first: 11, last: 11, count: 1}
    figures:
      count of z: {value: 24.0, count: 24, error: 4.9}
      mean of z: {value: -0.0286378, count: 24, error: 0.23}
      width of z: {value: 1.12484, count: 24, error: 0.166}
      number of z_above_2: {value: 2.0, count: 24, error: 1.57}
      number of z_above_3: {value: 0.0, count: 24, error: 0.942}
      largest of z: {value: 2.60525, count: 24}
      number of failed: {value: 0.0, count: 24, error: 0.942}
      median of auc:
        value: 0.51646
        count: 1
        by_seed: {11: 0.51646}
      median of signal_z:
        value: 8.71091
        count: 1
        by_seed: {11: 8.71091}
  A fifth negative:
    seeds: {first: 11, last: 11, count: 1}
    figures:
      count of z: {value: 24.0, count: 24, error: 4.9}
      mean of z: {value: -0.578992, count: 24, error: 0.193}
      width of z: {value: 0.947707, count: 24, error: 0.14}
      number of z_above_2: {value: 0.0, count: 24, error: 0.942}
      number of z_above_3: {value: 0.0, count: 24, error: 0.942}
      largest of z: {value: 1.00013, count: 24}
      number of failed: {value: 0.0, count: 24, error: 0.942}
      median of auc:
        value: 0.507378
        count: 1
        by_seed: {11: 0.507378}
      median of signal_z:
        value: 11.1592
        count: 1
        by_seed: {11: 11.1592}
