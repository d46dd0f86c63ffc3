tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  1,000:
    seeds: {first: 100, last: 109, count: 10}
    figures:
      mean of reference_z: {value: 1.86087, count: 10, error: 0.241}
      mean of default_gain: {value: 0.0278125, count: 10, error: 0.16}
      mean of dijet_gain: {value: -0.103633, count: 10, error: 0.168}
      mean of turn_on_gain: {value: 0.223803, count: 10, error: 0.162}
  2,000:
    seeds: {first: 100, last: 109, count: 10}
    figures:
      mean of reference_z: {value: 3.67982, count: 10, error: 0.25}
      mean of default_gain: {value: -0.51339, count: 10, error: 0.14}
      mean of dijet_gain: {value: -0.489437, count: 10, error: 0.258}
      mean of turn_on_gain: {value: -0.375358, count: 10, error: 0.179}
  3,000:
    seeds: {first: 100, last: 109, count: 10}
    figures:
      mean of reference_z: {value: 5.4945, count: 10, error: 0.258}
      mean of default_gain: {value: -1.13721, count: 10, error: 0.212}
      mean of dijet_gain: {value: -1.17837, count: 10, error: 0.309}
      mean of turn_on_gain: {value: -0.993304, count: 10, error: 0.324}
