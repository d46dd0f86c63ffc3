tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  Pythia:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      count of closure: {value: 30.0, count: 30, error: 5.48}
      mean of closure: {value: 1.07, count: 30}
      smallest of closure: {value: 0.96, count: 30}
      largest of closure: {value: 1.16, count: 30}
      number of is_close: {value: 9.0, count: 30, error: 2.54}
