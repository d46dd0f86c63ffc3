tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Filters, 300 to 10,000:
    seeds: {first: 400000, last: 417999, count: 18000}
    figures:
      number of p_below_0.1: {value: 171.0, count: 18000, error: 13.1}
      number of p_below_0.01: {value: 12.0, count: 18000, error: 3.6}
      number of p_below_0.001: {value: 0.0, count: 18000, error: 1.0}
      number of p_below_0.0001: {value: 0.0, count: 18000, error: 1.0}
  Filters, 100,000 to 200,000:
    seeds: {first: 500000, last: 500499, count: 500}
    figures:
      number of p_below_0.1: {value: 5.0, count: 500, error: 2.43}
      number of p_below_0.01: {value: 1.0, count: 500, error: 1.41}
      number of p_below_0.001: {value: 0.0, count: 500, error: 0.997}
      number of p_below_0.0001: {value: 0.0, count: 500, error: 0.997}
  Trees, 300 to 10,000:
    seeds: {first: 600000, last: 603138, count: 3139}
    figures:
      number of p_below_0.1: {value: 217.0, count: 3139, error: 14.2}
      number of p_below_0.01: {value: 28.0, count: 3139, error: 5.36}
      number of p_below_0.001: {value: 5.0, count: 3139, error: 2.45}
      number of p_below_0.0001: {value: 0.0, count: 3139, error: 1.0}
