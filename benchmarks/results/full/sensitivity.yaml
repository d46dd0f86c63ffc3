tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  W′ → XY, 1,000:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 16.5282
        count: 5
        error: 0.729
        by_seed: {71: 15.9375, 72: 19.2284, 73: 16.3718, 74: 16.7754, 75: 16.5282}
      mean of spectrum_z: {value: 0.136858, count: 5, error: 0.0313}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 500:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 7.64192
        count: 5
        error: 0.567
        by_seed: {71: 7.12895, 72: 9.55733, 73: 7.14116, 74: 8.24831, 75: 7.64192}
      mean of spectrum_z: {value: -0.358279, count: 5, error: 0.00423}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
  W′ → XY, 350:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 4.59749
        count: 5
        error: 1.61
        by_seed: {71: 4.59749, 72: 6.05092, 73: -0.859718, 74: 6.1301, 75: 4.37643}
      mean of spectrum_z: {value: -0.394492, count: 5, error: 0.0147}
      number of by_filter: {value: 4.0, count: 5, error: 1.01}
  W′ → XY, 250:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: -1.08963
        count: 5
        error: 0.794
        by_seed: {71: 0.0582483, 72: 2.09864, 73: -1.1861, 74: -1.08963, 75: -1.16505}
      mean of spectrum_z: {value: -0.388793, count: 5, error: 0.0204}
      number of by_filter: {value: 2.0, count: 5, error: 1.11}
  Z′ → tt, 4,000:
    seeds: {first: 71, last: 73, count: 3}
    figures:
      median of local_z:
        value: 8.4396
        count: 3
        error: 0.553
        by_seed: {71: 8.4396, 72: 7.90278, 73: 9.41012}
      mean of spectrum_z: {value: 3.3288, count: 3, error: 0.0197}
      number of by_filter: {value: 2.0, count: 3, error: 0.849}
  Z′ → tt, 2,667:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 3.45817
        count: 5
        error: 0.567
        by_seed: {71: 5.3496, 72: 3.83729, 73: 3.34125, 74: 3.45817, 75: 2.62175}
      mean of spectrum_z: {value: 1.91036, count: 5, error: 0.0474}
      number of by_filter: {value: 4.0, count: 5, error: 1.01}
  Excited quark, 2,500:
    seeds: {first: 71, last: 73, count: 3}
    figures:
      median of local_z:
        value: 6.15164
        count: 3
        error: 0.599
        by_seed: {71: 6.15164, 72: 7.48217, 73: 5.96505}
      mean of spectrum_z: {value: 2.09491, count: 3, error: 0.0353}
      number of by_filter: {value: 3.0, count: 3, error: 0.693}
  Excited quark, 1,667:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 3.08001
        count: 5
        error: 0.837
        by_seed: {71: 3.41845, 72: 3.51496, 73: 1.12801, 74: 3.08001, 75: 0.247049}
      mean of spectrum_z: {value: 0.72549, count: 5, error: 0.0471}
      number of by_filter: {value: 2.0, count: 5, error: 1.11}
  W′ → WZ, 800:
    seeds: {first: 71, last: 73, count: 3}
    figures:
      median of local_z:
        value: 6.05139
        count: 3
        error: 0.571
        by_seed: {71: 6.05139, 72: 6.1189, 73: 4.72035}
      mean of spectrum_z: {value: 1.18022, count: 3, error: 0.0092}
      number of by_filter: {value: 1.0, count: 3, error: 0.849}
  W′ → WZ, 533:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 1.33632
        count: 5
        error: 0.398
        by_seed: {71: 1.65371, 72: 1.33632, 73: 1.91651, 74: 0.231194, 75: 0.603138}
      mean of spectrum_z: {value: 0.714458, count: 5, error: 0.022}
      number of by_filter: {value: 1.0, count: 5, error: 1.01}
  W′ → XY on the turn-on, 1,075:
    seeds: {first: 71, last: 75, count: 5}
    figures:
      median of local_z:
        value: 7.79745
        count: 5
        error: 0.297
        by_seed: {71: 7.79745, 72: 7.86625, 73: 6.95185, 74: 7.30246, 75: 8.31808}
      mean of spectrum_z: {value: 0.716564, count: 5, error: 0.0228}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
