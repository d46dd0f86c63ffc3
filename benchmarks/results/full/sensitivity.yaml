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
        value: 16.3041
        count: 5
        error: 0.695
        by_seed: {71: 15.4343, 72: 18.7187, 73: 16.1357, 74: 16.7889, 75: 16.3041}
      mean of spectrum_z: {value: 0.136858, count: 5, error: 0.0313}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 500:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 7.5664
        count: 5
        error: 0.598
        by_seed: {71: 6.79483, 72: 9.55366, 73: 7.16459, 74: 7.63057, 75: 7.5664}
      mean of spectrum_z: {value: -0.358279, count: 5, error: 0.00423}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 350:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 4.74826
        count: 5
        error: 0.452
        by_seed: {71: 3.7541, 72: 5.08025, 73: 3.97411, 74: 5.71844, 75: 4.74826}
      mean of spectrum_z: {value: -0.394492, count: 5, error: 0.0147}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 250:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: -1.08963
        count: 5
        error: 0.42
        by_seed: {71: 0.554503, 72: -1.01106, 73: -1.1861, 74: -1.08963, 75: -1.16505}
      mean of spectrum_z: {value: -0.388793, count: 5, error: 0.0204}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
  Z′ → tt, 4,000:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 8.58892
        count: 5
        error: 0.375
        by_seed: {71: 9.09799, 72: 9.53868, 73: 8.58892, 74: 7.87453, 75: 8.20839}
      mean of spectrum_z: {value: 3.31879, count: 5, error: 0.028}
      number of by_filter: {value: 1.0, count: 5, error: 1.01}
  Z′ → tt, 2,667:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 4.36142
        count: 5
        error: 0.542
        by_seed: {71: 4.92313, 72: 3.30195, 73: 2.67346, 74: 4.71384, 75: 4.36142}
      mean of spectrum_z: {value: 1.91036, count: 5, error: 0.0474}
      number of by_filter: {value: 4.0, count: 5, error: 1.01}
  Excited quark, 2,500:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 6.608
        count: 5
        error: 0.522
        by_seed: {71: 6.608, 72: 8.18175, 73: 6.08776, 74: 6.66512, 75: 5.75383}
      mean of spectrum_z: {value: 2.09571, count: 5, error: 0.0353}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  Excited quark, 1,667:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 1.89006
        count: 5
        error: 0.511
        by_seed: {71: 1.72269, 72: 3.64106, 73: 3.10407, 74: 1.89006, 75: 1.64403}
      mean of spectrum_z: {value: 0.72549, count: 5, error: 0.0471}
      number of by_filter: {value: 4.0, count: 5, error: 1.01}
  W′ → WZ, 800:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 5.74222
        count: 5
        error: 0.437
        by_seed: {71: 5.74222, 72: 5.34784, 73: 4.54569, 74: 6.4574, 75: 6.32915}
      mean of spectrum_z: {value: 1.16308, count: 5, error: 0.0156}
      number of by_filter: {value: 3.0, count: 5, error: 1.11}
  W′ → WZ, 533:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 0.996707
        count: 5
        error: 0.474
        by_seed: {71: 0.996707, 72: 1.6405, 73: 2.52036, 74: 0.518821, 75: 0.54716}
      mean of spectrum_z: {value: 0.714458, count: 5, error: 0.022}
      number of by_filter: {value: 2.0, count: 5, error: 1.11}
  W′ → XY on the turn-on, 1,075:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 7.80854
        count: 5
        error: 0.35
        by_seed: {71: 8.09081, 72: 7.01323, 73: 7.80854, 74: 7.71994, 75: 8.73495}
      mean of spectrum_z: {value: 0.698927, count: 5, error: 0.0235}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
