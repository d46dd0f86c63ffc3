tier: quick
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Toy, 200:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of local_z:
        value: 8.2347
        count: 5
        error: 0.265
        by_seed: {1: 8.72027, 2: 8.2347, 3: 7.60165, 4: 8.41329, 5: 7.71374}
      mean of spectrum_z: {value: 0.271462, count: 5, error: 0.302}
      number of by_filter: {value: 0.0, count: 5, error: 0.782}
  Compact, 50:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of local_z:
        value: 8.49546
        count: 5
        error: 0.301
        by_seed: {1: 8.89735, 2: 7.93803, 3: 8.45909, 4: 9.37627, 5: 8.49546}
      mean of spectrum_z: {value: -0.327594, count: 5, error: 0.22}
      number of by_filter: {value: 5.0, count: 5, error: 0.782}
