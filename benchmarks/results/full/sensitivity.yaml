tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  W′ → XY, 1,000:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 16.7106
        count: 5
        error: 0.727
        by_seed: {71: 15.8305, 72: 19.1851, 73: 16.2979, 74: 16.9085, 75: 16.7106}
      mean of spectrum_z: {value: 0.136858, count: 5, error: 0.0313}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 500:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 7.65399
        count: 5
        error: 0.582
        by_seed: {71: 6.81601, 72: 9.53518, 73: 7.24464, 74: 7.65399, 75: 7.92914}
      mean of spectrum_z: {value: -0.358279, count: 5, error: 0.00423}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 350:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 4.93401
        count: 5
        error: 0.383
        by_seed: {71: 4.25151, 72: 4.93401, 73: 4.34781, 74: 5.96902, 75: 4.94762}
      mean of spectrum_z: {value: -0.394492, count: 5, error: 0.0147}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 250:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: -0.992173
        count: 5
        error: 0.562
        by_seed: {71: 1.02809, 72: -0.992173, 73: -1.1861, 74: -1.08963, 75: 0.331171}
      mean of spectrum_z: {value: -0.388793, count: 5, error: 0.0204}
      number of by_filter: {value: 2.0, count: 5, error: 1.11}
  Z′ → tt, 4,000:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 8.47575
        count: 5
        error: 0.38
        by_seed: {71: 9.1137, 72: 9.13294, 73: 8.47575, 74: 7.70448, 75: 7.83974}
      mean of spectrum_z: {value: 3.31879, count: 5, error: 0.028}
      number of by_filter: {value: 1.0, count: 5, error: 1.01}
  Z′ → tt, 2,667:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 3.60344
        count: 5
        error: 0.41
        by_seed: {71: 4.76799, 72: 2.9688, 73: 3.14234, 74: 4.0862, 75: 3.60344}
      mean of spectrum_z: {value: 1.91036, count: 5, error: 0.0474}
      number of by_filter: {value: 3.0, count: 5, error: 1.11}
  Excited quark, 2,500:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 5.95283
        count: 5
        error: 0.427
        by_seed: {71: 6.30724, 72: 7.48833, 73: 5.95283, 74: 5.91808, 75: 5.48184}
      mean of spectrum_z: {value: 2.09571, count: 5, error: 0.0353}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  Excited quark, 1,667:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 1.71111
        count: 5
        error: 0.617
        by_seed: {71: 1.71111, 72: 2.82563, 73: 0.546714, 74: 2.25693, 75: 0.247049}
      mean of spectrum_z: {value: 0.72549, count: 5, error: 0.0471}
      number of by_filter: {value: 2.0, count: 5, error: 1.11}
  W′ → WZ, 800:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 5.5131
        count: 5
        error: 0.317
        by_seed: {71: 5.5131, 72: 5.36874, 73: 5.19147, 74: 6.34618, 75: 6.39286}
      mean of spectrum_z: {value: 1.16308, count: 5, error: 0.0156}
      number of by_filter: {value: 3.0, count: 5, error: 1.11}
  W′ → WZ, 533:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 1.41018
        count: 5
        error: 0.495
        by_seed: {71: 1.41018, 72: 1.64328, 73: 2.67611, 74: 0.55682, 75: 0.546822}
      mean of spectrum_z: {value: 0.714458, count: 5, error: 0.022}
      number of by_filter: {value: 2.0, count: 5, error: 1.11}
  W′ → XY on the turn-on, 1,075:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 7.76962
        count: 5
        error: 0.189
        by_seed: {71: 7.46614, 72: 7.76962, 73: 8.02144, 74: 7.32209, 75: 8.0921}
      mean of spectrum_z: {value: 0.698927, count: 5, error: 0.0235}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
