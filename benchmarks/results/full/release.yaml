tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  '`scan --help`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of now:
        value: 0.0544443
        count: 3
        error: 0.000545
        by_seed: {1: 0.0534223, 2: 0.0544443, 3: 0.0548922}
      median of release:
        value: 4.09194
        count: 3
        error: 0.0998
        by_seed: {1: 4.14587, 2: 3.88474, 3: 4.09194}
      median of gain:
        value: 74.545
        count: 3
        error: 2.26
        by_seed: {1: 77.6055, 2: 71.3526, 3: 74.545}
  A mistyped flag:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of now:
        value: 0.054881
        count: 3
        error: 0.00256
        by_seed: {1: 0.0569339, 2: 0.0500398, 3: 0.054881}
      median of release:
        value: 4.22266
        count: 3
        error: 0.131
        by_seed: {1: 4.51859, 2: 4.22266, 3: 4.18796}
      median of gain:
        value: 79.3655
        count: 3
        error: 2.95
        by_seed: {1: 79.3655, 2: 84.3861, 3: 76.3099}
  'The φ: `fit` and `scan`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of now:
        value: 9.37406
        count: 3
        error: 0.0677
        by_seed: {1: 9.37406, 2: 9.52865, 3: 9.36024}
      median of release:
        value: 23.663
        count: 3
        error: 0.859
        by_seed: {1: 23.9588, 2: 21.7709, 3: 23.663}
      median of gain:
        value: 2.52803
        count: 3
        error: 0.108
        by_seed: {1: 2.55586, 2: 2.28479, 3: 2.52803}
  '`demo`':
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of now:
        value: 15.6394
        count: 1
        by_seed: {1: 15.6394}
      median of release:
        value: 34.6837
        count: 1
        by_seed: {1: 34.6837}
      median of gain:
        value: 2.21772
        count: 1
        by_seed: {1: 2.21772}
  'Pythia: `fit` and `scan`':
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of now:
        value: 51.0687
        count: 1
        by_seed: {1: 51.0687}
      median of release:
        value: 80.3988
        count: 1
        by_seed: {1: 80.3988}
      median of gain:
        value: 1.57433
        count: 1
        by_seed: {1: 1.57433}
  'Pythia: a toy of the whole scan':
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of now:
        value: 3.71265
        count: 1
        by_seed: {1: 3.71265}
      median of release:
        value: 7.37652
        count: 1
        by_seed: {1: 7.37652}
      median of gain:
        value: 1.98686
        count: 1
        by_seed: {1: 1.98686}
  'Pythia: `limit` with retraining':
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of now:
        value: 53.0925
        count: 1
        by_seed: {1: 53.0925}
      median of release:
        value: 133.304
        count: 1
        by_seed: {1: 133.304}
      median of gain:
        value: 2.51079
        count: 1
        by_seed: {1: 2.51079}
