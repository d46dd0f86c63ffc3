tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Pythia background:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      largest of score_z: {value: 1.54888, count: 26}
      largest of global_z: {value: 0.0, count: 1}
      number of failed: {value: 0.0, count: 30, error: 0.953}
  100,000 fresh Pythia events:
    seeds: {first: 31, last: 31, count: 1}
    figures:
      largest of score_z: {value: 2.41679, count: 20}
      largest of global_z: {value: 0.0621464, count: 1}
      number of failed: {value: 0.0, count: 26, error: 0.946}
  LHCO 100k background:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      largest of score_z: {value: 1.52746, count: 20}
      largest of global_z: {value: 0.0, count: 1}
      number of failed: {value: 0.0, count: 25, error: 0.944}
  Same-sign muons, `pt1,eta1,pt2,eta2`:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      largest of score_z: {value: 1.97623, count: 47}
      largest of global_z: {value: 0.0, count: 1}
      number of failed: {value: 0.0, count: 62, error: 0.977}
  The same, eight other feature sets:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      largest of score_z: {value: 2.49228, count: 376}
      largest of global_z: {value: 0.10467, count: 8}
      number of failed: {value: 0.0, count: 496, error: 0.997}
