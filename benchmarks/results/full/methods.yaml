tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Neural:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 9.45689
        count: 5
        error: 0.265
        by_seed: {851: 8.92874, 852: 9.69394, 853: 10.0183, 854: 9.45689, 855: 8.95369}
      median of local_z:
        value: 11.0285
        count: 5
        error: 0.51
        by_seed: {851: 10.166, 852: 9.98523, 853: 11.0285, 854: 11.3402, 855: 12.2162}
      median of seconds:
        value: 14.1604
        count: 5
        error: 4.23
        by_seed: {851: 16.4882, 852: 31.3107, 853: 14.1604, 854: 13.9056, 855: 13.9208}
  LaCATHODE:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 8.85804
        count: 5
        error: 0.232
        by_seed: {851: 8.01798, 852: 9.04102, 853: 8.85804, 854: 8.97032, 855: 8.62515}
      median of local_z:
        value: 10.4299
        count: 5
        error: 0.955
        by_seed: {851: 8.27002, 852: 10.3716, 853: 10.4299, 854: 11.6621, 855: 12.8448}
      median of seconds:
        value: 32.7289
        count: 5
        error: 9.37
        by_seed: {851: 31.458, 852: 31.3232, 853: 32.7289, 854: 68.7035, 855: 52.0763}
  R-ANODE:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 10.5257
        count: 5
        error: 0.11
        by_seed: {851: 10.5257, 852: 10.6504, 853: 10.1722, 854: 10.5257, 855: 10.2845}
      median of local_z:
        value: 13.5125
        count: 5
        error: 0.216
        by_seed: {851: 14.2958, 852: 13.5125, 853: 13.3081, 854: 13.4605, 855: 13.7373}
      median of seconds:
        value: 49.323
        count: 5
        error: 6.94
        by_seed: {851: 50.8409, 852: 49.2907, 853: 30.185, 854: 49.323, 855: 64.978}
  Trees and filters:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 9.84365
        count: 5
        error: 0.128
        by_seed: {851: 9.39035, 852: 9.84365, 853: 9.98089, 854: 9.83949, 855: 9.87276}
      median of local_z:
        value: 17.1147
        count: 5
        error: 0.404
        by_seed: {851: 18.5916, 852: 18.1465, 853: 17.096, 854: 17.1147, 855: 17.0499}
      median of seconds:
        value: 7.70825
        count: 5
        error: 0.169
        by_seed: {851: 8.04031, 852: 7.73265, 853: 7.70825, 854: 7.57219, 855: 7.20682}
  CWoLa hunting:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 7.8849
        count: 5
        error: 0.78
        by_seed: {851: 8.25087, 852: 7.8849, 853: 8.69169, 854: 7.49398, 855: 5.13184}
      median of local_z:
        value: 12.7155
        count: 5
        error: 0.741
        by_seed: {851: 14.1799, 852: 14.4325, 853: 12.7155, 854: 12.3519, 855: 11.2552}
      median of seconds:
        value: 7.82118
        count: 5
        error: 0.0908
        by_seed: {851: 7.66165, 852: 7.5019, 853: 7.83603, 854: 7.90251, 855: 7.82118}
  ANODE:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 3.37687
        count: 5
        error: 0.498
        by_seed: {851: 3.74699, 852: 4.53714, 853: 2.12094, 854: 3.06912, 855: 3.37687}
      median of local_z:
        value: 4.64662
        count: 5
        error: 0.524
        by_seed: {851: 6.46205, 852: 4.71457, 853: 4.52826, 854: 3.98881, 855: 4.64662}
      median of seconds:
        value: 27.3198
        count: 5
        error: 0.96
        by_seed: {851: 25.8002, 852: 29.4366, 853: 27.3198, 854: 29.6939, 855: 26.6824}
