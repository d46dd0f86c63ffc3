tier: quick
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Smooth:
    seeds: {first: 1, last: 15, count: 15}
    figures:
      mean of window_z: {value: 0.133897, count: 462, error: 0.0384}
      width of window_z: {value: 0.825396, count: 462, error: 0.0272}
      share of is_notable: {value: 0.0, count: 15, error: 0.0608}
      number of is_claim: {value: 0.0, count: 15, error: 0.911}
      largest of global_z: {value: 1.56186, count: 15}
      number of unsearched: {value: 0.0, count: 15, error: 0.911}
  Structured:
    seeds: {first: 1, last: 24, count: 24}
    figures:
      mean of window_z: {value: -0.129688, count: 671, error: 0.0292}
      width of window_z: {value: 0.756861, count: 671, error: 0.0207}
      share of is_notable: {value: 0.0, count: 24, error: 0.0393}
      number of is_claim: {value: 0.0, count: 24, error: 0.942}
      largest of global_z: {value: 1.51941, count: 24}
      number of unsearched: {value: 0.0, count: 24, error: 0.942}
  Negative weights:
    seeds: {first: 1, last: 6, count: 6}
    figures:
      mean of window_z: {value: -0.0902378, count: 124, error: 0.0583}
      width of window_z: {value: 0.649049, count: 124, error: 0.0414}
      share of is_notable: {value: 0.0, count: 6, error: 0.135}
      number of is_claim: {value: 0.0, count: 6, error: 0.81}
      largest of global_z: {value: 0.0, count: 6}
      number of unsearched: {value: 0.0, count: 6, error: 0.81}
