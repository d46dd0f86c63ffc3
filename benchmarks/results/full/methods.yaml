tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Neural:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 9.47353
        count: 5
        error: 0.272
        by_seed: {851: 8.97864, 852: 10.1181, 853: 9.486, 854: 8.91626, 855: 9.47353}
      median of local_z:
        value: 10.4884
        count: 5
        error: 0.619
        by_seed: {851: 10.2333, 852: 10.4884, 853: 10.724, 854: 9.24363, 855: 12.297}
      median of seconds:
        value: 14.1003
        count: 5
        error: 0.735
        by_seed: {851: 16.5378, 852: 14.1003, 853: 15.1856, 854: 13.1138, 855: 14.0359}
  LaCATHODE:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 8.34236
        count: 5
        error: 0.442
        by_seed: {851: 8.17185, 852: 9.96425, 853: 8.34236, 854: 8.05125, 855: 8.95369}
      median of local_z:
        value: 9.71274
        count: 5
        error: 1.42
        by_seed: {851: 6.45309, 852: 10.9223, 853: 9.71274, 854: 7.44476, 855: 12.6839}
      median of seconds:
        value: 27.1487
        count: 5
        error: 2.18
        by_seed: {851: 26.758, 852: 27.1487, 853: 32.9003, 854: 32.5048, 855: 23.9588}
  R-ANODE:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 10.4591
        count: 5
        error: 0.087
        by_seed: {851: 10.5465, 852: 10.4591, 853: 10.1805, 854: 10.5673, 855: 10.4009}
      median of local_z:
        value: 13.3882
        count: 5
        error: 0.253
        by_seed: {851: 13.6503, 852: 13.6, 853: 13.0711, 854: 12.5565, 855: 13.3882}
      median of seconds:
        value: 22.5685
        count: 5
        error: 0.59
        by_seed: {851: 21.9929, 852: 22.1107, 853: 24.3049, 854: 23.8639, 855: 22.5685}
  Trees and filters:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 9.92267
        count: 5
        error: 0.116
        by_seed: {851: 9.56086, 852: 9.92267, 853: 9.87692, 854: 10.1348, 855: 9.93514}
      median of local_z:
        value: 17.1338
        count: 5
        error: 0.422
        by_seed: {851: 18.4711, 852: 17.8455, 853: 17.1338, 854: 16.7095, 855: 16.7919}
      median of seconds:
        value: 5.7747
        count: 5
        error: 0.0916
        by_seed: {851: 6.1044, 852: 5.74544, 853: 5.68764, 854: 5.7747, 855: 5.86266}
  CWoLa hunting:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 7.17376
        count: 5
        error: 1.18
        by_seed: {851: 8.08452, 852: 6.45431, 853: 8.17185, 854: 7.17376, 855: 3.01506}
      median of local_z:
        value: 12.5003
        count: 5
        error: 0.629
        by_seed: {851: 13.4102, 852: 14.3262, 853: 12.0534, 854: 12.5003, 855: 11.4965}
      median of seconds:
        value: 6.84309
        count: 5
        error: 0.194
        by_seed: {851: 6.76794, 852: 7.42628, 853: 6.66513, 854: 6.84309, 855: 7.32653}
  ANODE:
    seeds: {first: 851, last: 855, count: 5}
    figures:
      median of sic:
        value: 3.09823
        count: 5
        error: 0.795
        by_seed: {851: 3.09823, 852: 4.75756, 853: 2.42868, 854: 1.23929, 855: 4.28762}
      median of local_z:
        value: 4.75261
        count: 5
        error: 0.588
        by_seed: {851: 6.05343, 852: 5.53977, 853: 4.75261, 854: 3.30962, 855: 4.54132}
      median of seconds:
        value: 24.9908
        count: 5
        error: 1.07
        by_seed: {851: 26.3189, 852: 26.6731, 853: 22.9901, 854: 24.9908, 855: 22.4691}
