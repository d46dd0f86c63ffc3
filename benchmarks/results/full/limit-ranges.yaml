tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  11 to 41, and 21 to 51:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of change: {value: 0.0108498, count: 21, error: 0.00265}
      largest of change: {value: 0.0341629, count: 21}
  15 to 45, and 11 to 51:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of change: {value: 0.016736, count: 21, error: 0.00225}
      largest of change: {value: 0.0259843, count: 21}
  20 to 35, and 25 to 40:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of change: {value: 0.0146016, count: 21, error: 0.00261}
      largest of change: {value: 0.0346486, count: 21}
  20 to 35, and 20 to 40:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of change: {value: 0.0135016, count: 21, error: 0.00259}
      largest of change: {value: 0.0279336, count: 21}
