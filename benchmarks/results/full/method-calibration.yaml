tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Neural:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.416336, count: 513, error: 0.0447}
      width of z: {value: 1.01153, count: 513, error: 0.0316}
      number of z_above_2: {value: 7.0, count: 513, error: 2.8}
      number of z_above_3: {value: 2.0, count: 513, error: 1.72}
      largest of z: {value: 3.2536, count: 513}
      number of score_above_2: {value: 1.0, count: 513, error: 1.41}
      largest of score_z: {value: 2.01786, count: 513}
      number of failed: {value: 0.0, count: 513, error: 0.997}
  LaCATHODE:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.409603, count: 513, error: 0.0454}
      width of z: {value: 1.02915, count: 513, error: 0.0322}
      number of z_above_2: {value: 9.0, count: 513, error: 3.13}
      number of z_above_3: {value: 2.0, count: 513, error: 1.72}
      largest of z: {value: 3.30339, count: 513}
      number of score_above_2: {value: 4.0, count: 513, error: 2.22}
      largest of score_z: {value: 2.49957, count: 513}
      number of failed: {value: 0.0, count: 513, error: 0.997}
  R-ANODE:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.375092, count: 513, error: 0.0449}
      width of z: {value: 1.01721, count: 513, error: 0.0318}
      number of z_above_2: {value: 8.0, count: 513, error: 2.97}
      number of z_above_3: {value: 2.0, count: 513, error: 1.72}
      largest of z: {value: 3.63167, count: 513}
      number of score_above_2: {value: 5.0, count: 513, error: 2.43}
      largest of score_z: {value: 2.9916, count: 513}
      number of failed: {value: 0.0, count: 513, error: 0.997}
  Trees and filters:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.381404, count: 513, error: 0.0439}
      width of z: {value: 0.995056, count: 513, error: 0.0311}
      number of z_above_2: {value: 6.0, count: 513, error: 2.62}
      number of z_above_3: {value: 2.0, count: 513, error: 1.72}
      largest of z: {value: 3.2536, count: 513}
      number of score_above_2: {value: 0.0, count: 512, error: 0.997}
      largest of score_z: {value: 1.8919, count: 512}
      number of failed: {value: 1.0, count: 513, error: 1.41}
  CWoLa hunting:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.414818, count: 513, error: 0.0449}
      width of z: {value: 1.01632, count: 513, error: 0.0318}
      number of z_above_2: {value: 11.0, count: 513, error: 3.42}
      number of z_above_3: {value: 3.0, count: 513, error: 1.99}
      largest of z: {value: 3.2536, count: 513}
      number of score_above_2: {value: 4.0, count: 513, error: 2.22}
      largest of score_z: {value: 3.23642, count: 513}
      number of failed: {value: 0.0, count: 513, error: 0.997}
  ANODE:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.32436, count: 513, error: 0.0457}
      width of z: {value: 1.03614, count: 513, error: 0.0324}
      number of z_above_2: {value: 11.0, count: 513, error: 3.42}
      number of z_above_3: {value: 2.0, count: 513, error: 1.72}
      largest of z: {value: 3.2536, count: 513}
      number of score_above_2: {value: 11.0, count: 513, error: 3.42}
      largest of score_z: {value: 2.92706, count: 513}
      number of failed: {value: 0.0, count: 513, error: 0.997}
  Nearest neighbour:
    seeds: {first: 801, last: 832, count: 32}
    figures:
      count of z: {value: 513.0, count: 513, error: 22.6}
      mean of z: {value: -0.463118, count: 513, error: 0.0436}
      width of z: {value: 0.987047, count: 513, error: 0.0308}
      number of z_above_2: {value: 8.0, count: 513, error: 2.97}
      number of z_above_3: {value: 2.0, count: 513, error: 1.72}
      largest of z: {value: 3.2536, count: 513}
      number of score_above_2: {value: 1.0, count: 513, error: 1.41}
      largest of score_z: {value: 2.53474, count: 513}
      number of failed: {value: 0.0, count: 513, error: 0.997}
