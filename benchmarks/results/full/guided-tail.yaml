tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Made up, 300 to 30,000 events:
    seeds: {first: 700000, last: 700499, count: 500}
    figures:
      count of z: {value: 500.0, count: 500, error: 22.4}
      mean of z: {value: 0.0425702, count: 500, error: 0.0429}
      width of z: {value: 0.960071, count: 500, error: 0.0304}
      number of z_above_2: {value: 11.0, count: 500, error: 3.42}
      number of z_above_3: {value: 1.0, count: 500, error: 1.41}
      largest of z: {value: 3.32852, count: 500}
      number of global_above_1: {value: 22.0, count: 500, error: 4.68}
      number of global_above_2: {value: 1.0, count: 500, error: 1.41}
      number of global_above_3: {value: 0.0, count: 500, error: 0.997}
  Pythia background:
    seeds: {first: 101, last: 101, count: 1}
    figures:
      count of z: {value: 100.0, count: 100, error: 10.0}
      mean of z: {value: -0.0450486, count: 100, error: 0.111}
      width of z: {value: 1.11257, count: 100, error: 0.0791}
      number of z_above_2: {value: 3.0, count: 100, error: 1.94}
      number of z_above_3: {value: 0.0, count: 100, error: 0.985}
      largest of z: {value: 2.60691, count: 100}
      number of global_above_1: {value: 0.0, count: 1, error: 0.471}
      number of global_above_2: {value: 0.0, count: 1, error: 0.471}
      number of global_above_3: {value: 0.0, count: 1, error: 0.471}
