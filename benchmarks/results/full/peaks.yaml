tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  With peaks:
    seeds: {first: 100000, last: 100579, count: 387}
    figures:
      count of is_found: {value: 733.0, count: 733, error: 27.1}
      share of is_found: {value: 0.982, count: 733, error: 0.00508}
      median of yield_error: {value: -0.005}
      width of pull: {value: 1.23}
      central width of pull: {value: 1.01}
      number of has_false_peak: {value: 1.0, count: 387, error: 1.41}
  With peaks, kept out:
    seeds: {first: 100001, last: 100577, count: 193}
    figures:
      count of is_found: {value: 342.0, count: 342, error: 18.5}
      share of is_found: {value: 0.98, count: 342, error: 0.00807}
      median of yield_error: {value: 0.001}
      width of pull: {value: 1.28}
      central width of pull: {value: 1.07}
      number of has_false_peak: {value: 1.0, count: 193, error: 1.4}
  Negative weights:
    seeds: {first: 1000, last: 1399, count: 400}
    figures:
      width of pull: {value: 0.86}
