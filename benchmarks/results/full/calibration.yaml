tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  80,000 pairs:
    seeds: {first: 301, last: 308, count: 8}
    figures:
      count of z: {value: 1096.0, count: 1096, error: 33.1}
      mean of z: {value: -0.322238, count: 1096, error: 0.0296}
      width of z: {value: 0.981497, count: 1096, error: 0.021}
      number of z_above_2: {value: 18.0, count: 1096, error: 4.32}
      number of z_above_3: {value: 0.0, count: 1096, error: 0.999}
      largest of z: {value: 2.55731, count: 1096}
      mean of score_z: {value: -0.860898, count: 1080, error: 0.0472}
      smallest of global_p: {value: 0.195731, count: 8}
      number of failed: {value: 0.0, count: 1096, error: 0.999}
  100,000 dijets:
    seeds: {first: 309, last: 311, count: 3}
    figures:
      count of z: {value: 69.0, count: 69, error: 8.31}
      mean of z: {value: -0.283857, count: 69, error: 0.118}
      width of z: {value: 0.976854, count: 69, error: 0.0838}
      number of z_above_2: {value: 0.0, count: 69, error: 0.979}
      number of z_above_3: {value: 0.0, count: 69, error: 0.979}
      largest of z: {value: 1.78625, count: 69}
      mean of score_z: {value: -1.09915, count: 59, error: 0.214}
      smallest of global_p: {value: 0.397582, count: 3}
      number of failed: {value: 0.0, count: 69, error: 0.979}
  500,000 dijets:
    seeds: {first: 312, last: 313, count: 2}
    figures:
      count of z: {value: 51.0, count: 51, error: 7.14}
      mean of z: {value: -0.530857, count: 51, error: 0.167}
      width of z: {value: 1.19223, count: 51, error: 0.119}
      number of z_above_2: {value: 2.0, count: 51, error: 1.65}
      number of z_above_3: {value: 0.0, count: 51, error: 0.972}
      largest of z: {value: 2.74279, count: 51}
      mean of score_z: {value: -2.12659, count: 46, error: 0.287}
      smallest of global_p: {value: 0.0340092, count: 2}
      number of failed: {value: 0.0, count: 51, error: 0.972}
