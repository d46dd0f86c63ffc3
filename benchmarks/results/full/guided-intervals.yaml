tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  5,000, 55:
    seeds: {first: 800000, last: 800049, count: 50}
    figures:
      median of local_z: {value: 3.52357, count: 50, error: 0.191}
      count of covered: {value: 74.0, count: 74, error: 8.6}
      share of covered: {value: 0.608108, count: 74, error: 0.0568}
      mean of pull: {value: -0.0896074, count: 74, error: 0.164}
      width of pull: {value: 1.41112, count: 74, error: 0.117}
      mean of yield: {value: 1.2197, count: 50, error: 0.0481}
  5,000, 100:
    seeds: {first: 800000, last: 800049, count: 50}
    figures:
      median of local_z: {value: 5.39245, count: 50, error: 0.22}
      count of covered: {value: 98.0, count: 98, error: 9.9}
      share of covered: {value: 0.693878, count: 98, error: 0.0467}
      mean of pull: {value: 0.150188, count: 98, error: 0.0983}
      width of pull: {value: 0.973008, count: 98, error: 0.0699}
      mean of yield: {value: 1.02127, count: 50, error: 0.0295}
  5,000, 1,000:
    seeds: {first: 800000, last: 800049, count: 50}
    figures:
      median of local_z: {value: 30.2791, count: 50, error: 0.706}
      count of covered: {value: 100.0, count: 100, error: 10.0}
      share of covered: {value: 0.7, count: 100, error: 0.046}
      mean of pull: {value: -0.213026, count: 100, error: 0.107}
      width of pull: {value: 1.06867, count: 100, error: 0.0759}
      mean of yield: {value: 0.984359, count: 50, error: 0.00877}
