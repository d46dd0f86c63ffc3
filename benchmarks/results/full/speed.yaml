tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  Pythia, one million:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of fit_seconds: {value: 38.0}
      median of scan_seconds: {value: 66.0}
