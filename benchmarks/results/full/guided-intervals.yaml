tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  5,000, 55:
    seeds: {first: 800000, last: 800049, count: 50}
    figures:
      median of local_z: {value: 3.4652, count: 50, error: 0.191}
      count of covered: {value: 72.0, count: 72, error: 8.49}
      share of covered: {value: 0.583333, count: 72, error: 0.0581}
      mean of pull: {value: 0.0595338, count: 72, error: 0.165}
      width of pull: {value: 1.40216, count: 72, error: 0.118}
      mean of yield: {value: 1.21782, count: 50, error: 0.0503}
  5,000, 100:
    seeds: {first: 800000, last: 800049, count: 50}
    figures:
      median of local_z: {value: 5.22866, count: 50, error: 0.211}
      count of covered: {value: 100.0, count: 100, error: 10.0}
      share of covered: {value: 0.73, count: 100, error: 0.0446}
      mean of pull: {value: 0.121556, count: 100, error: 0.0972}
      width of pull: {value: 0.972413, count: 100, error: 0.0691}
      mean of yield: {value: 1.02242, count: 50, error: 0.0272}
  5,000, 1,000:
    seeds: {first: 800000, last: 800049, count: 50}
    figures:
      median of local_z: {value: 30.1228, count: 50, error: 0.71}
      count of covered: {value: 100.0, count: 100, error: 10.0}
      share of covered: {value: 0.72, count: 100, error: 0.0451}
      mean of pull: {value: -0.24592, count: 100, error: 0.106}
      width of pull: {value: 1.06498, count: 100, error: 0.0757}
      mean of yield: {value: 0.98484, count: 50, error: 0.0086}
