tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Pythia:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      count of closure: {value: 30.0, count: 30, error: 5.48}
      mean of closure: {value: 1.07657, count: 30, error: 0.00714}
      smallest of closure: {value: 0.995037, count: 30}
      largest of closure: {value: 1.16499, count: 30}
      number of is_close: {value: 7.0, count: 30, error: 2.37}
