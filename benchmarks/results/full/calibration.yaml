tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  80,000 pairs:
    seeds: {first: 301, last: 308, count: 8}
    figures:
      count of z: {value: 1096.0, count: 1096, error: 33.1}
      mean of z: {value: -0.33019, count: 1096, error: 0.0297}
      width of z: {value: 0.98228, count: 1096, error: 0.021}
      number of z_above_2: {value: 18.0, count: 1096, error: 4.32}
      number of z_above_3: {value: 0.0, count: 1096, error: 0.999}
      largest of z: {value: 2.81769, count: 1096}
      mean of score_z: {value: -0.944222, count: 1080, error: 0.0468}
      smallest of global_p: {value: 0.195731, count: 8}
      number of failed: {value: 0.0, count: 1096, error: 0.999}
  100,000 dijets:
    seeds: {first: 309, last: 311, count: 3}
    figures:
      count of z: {value: 69.0, count: 69, error: 8.31}
      mean of z: {value: -0.240507, count: 69, error: 0.129}
      width of z: {value: 1.07053, count: 69, error: 0.0918}
      number of z_above_2: {value: 2.0, count: 69, error: 1.67}
      number of z_above_3: {value: 0.0, count: 69, error: 0.979}
      largest of z: {value: 2.55007, count: 69}
      mean of score_z: {value: -1.2504, count: 59, error: 0.224}
      smallest of global_p: {value: 0.102365, count: 3}
      number of failed: {value: 0.0, count: 69, error: 0.979}
  500,000 dijets:
    seeds: {first: 312, last: 313, count: 2}
    figures:
      count of z: {value: 51.0, count: 51, error: 7.14}
      mean of z: {value: -0.366216, count: 51, error: 0.169}
      width of z: {value: 1.20557, count: 51, error: 0.121}
      number of z_above_2: {value: 2.0, count: 51, error: 1.65}
      number of z_above_3: {value: 0.0, count: 51, error: 0.972}
      largest of z: {value: 2.74279, count: 51}
      mean of score_z: {value: -1.51491, count: 46, error: 0.281}
      smallest of global_p: {value: 0.0340092, count: 2}
      number of failed: {value: 0.0, count: 51, error: 0.972}
  80,000 pairs, 30 useless columns:
    seeds: {first: 121, last: 122, count: 2}
    figures:
      count of z: {value: 274.0, count: 274, error: 16.6}
      mean of z: {value: -0.329333, count: 274, error: 0.0615}
      width of z: {value: 1.01851, count: 274, error: 0.0436}
      number of z_above_2: {value: 7.0, count: 274, error: 2.78}
      number of z_above_3: {value: 2.0, count: 274, error: 1.72}
      largest of z: {value: 3.09905, count: 274}
      mean of score_z: {value: -1.16592, count: 270, error: 0.0943}
      smallest of global_p: {value: 0.048581, count: 2}
      number of failed: {value: 0.0, count: 274, error: 0.995}
  A million dijets, 30 useless columns:
    seeds: {first: 60, last: 61, count: 2}
    figures:
      count of z: {value: 51.0, count: 51, error: 7.14}
      mean of z: {value: -0.507554, count: 51, error: 0.136}
      width of z: {value: 0.974578, count: 51, error: 0.0975}
      number of z_above_2: {value: 0.0, count: 51, error: 0.972}
      number of z_above_3: {value: 0.0, count: 51, error: 0.972}
      largest of z: {value: 1.75042, count: 51}
      mean of score_z: {value: -1.64064, count: 47, error: 0.291}
      smallest of global_p: {value: 0.432222, count: 2}
      number of failed: {value: 0.0, count: 51, error: 0.972}
  Pythia, 3 useless columns:
    seeds: {first: 63, last: 64, count: 2}
    figures:
      count of z: {value: 60.0, count: 60, error: 7.75}
      mean of z: {value: -0.282689, count: 60, error: 0.148}
      width of z: {value: 1.14366, count: 60, error: 0.105}
      number of z_above_2: {value: 1.0, count: 60, error: 1.37}
      number of z_above_3: {value: 0.0, count: 60, error: 0.976}
      largest of z: {value: 2.84195, count: 60}
      mean of score_z: {value: -1.04891, count: 52, error: 0.25}
      smallest of global_p: {value: 0.056686, count: 2}
      number of failed: {value: 0.0, count: 60, error: 0.976}
  Pythia, 30 useless columns:
    seeds: {first: 63, last: 64, count: 2}
    figures:
      count of z: {value: 60.0, count: 60, error: 7.75}
      mean of z: {value: -0.205876, count: 60, error: 0.141}
      width of z: {value: 1.09097, count: 60, error: 0.1}
      number of z_above_2: {value: 1.0, count: 60, error: 1.37}
      number of z_above_3: {value: 0.0, count: 60, error: 0.976}
      largest of z: {value: 2.05671, count: 60}
      mean of score_z: {value: -1.27851, count: 52, error: 0.266}
      smallest of global_p: {value: 0.406354, count: 2}
      number of failed: {value: 0.0, count: 60, error: 0.976}
