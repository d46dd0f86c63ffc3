tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  Smooth:
    seeds: {first: 100000, last: 101998, count: 1333}
    figures:
      mean of probe_z: {value: -0.01, count: 1333, error: 0.0271}
      width of probe_z: {value: 0.99, count: 1333, error: 0.0192}
      share of is_notable: {value: 0.047, count: 1333, error: 0.00584}
      number of is_claim: {value: 2.0, count: 1333, error: 1.73}
      largest of global_z: {value: 3.2, count: 1333}
  Smooth, kept out:
    seeds: {first: 100001, last: 101999, count: 667}
    figures:
      mean of probe_z: {value: 0.03, count: 667, error: 0.0376}
      width of probe_z: {value: 0.97, count: 667, error: 0.0266}
      share of is_notable: {value: 0.06, count: 667, error: 0.00929}
      number of is_claim: {value: 2.0, count: 667, error: 1.73}
      largest of global_z: {value: 3.2, count: 667}
  Structured:
    seeds: {first: 200001, last: 201999, count: 1333}
    figures:
      mean of probe_z: {value: -0.01, count: 1333, error: 0.0268}
      width of probe_z: {value: 0.98, count: 1333, error: 0.019}
      share of is_notable: {value: 0.058, count: 1333, error: 0.00644}
      number of is_claim: {value: 8.0, count: 1333, error: 2.99}
      largest of global_z: {value: 5.4, count: 1333}
  Structured, kept out:
    seeds: {first: 200000, last: 201998, count: 667}
    figures:
      mean of probe_z: {value: 0.04, count: 667, error: 0.0414}
      width of probe_z: {value: 1.07, count: 667, error: 0.0293}
      share of is_notable: {value: 0.079, count: 667, error: 0.0105}
      number of is_claim: {value: 7.0, count: 667, error: 2.81}
      largest of global_z: {value: 25.6, count: 667}
  Negative weights:
    seeds: {first: 1000, last: 1399, count: 400}
    figures:
      mean of probe_z: {value: 0.02, count: 400, error: 0.0485}
      width of probe_z: {value: 0.97, count: 400, error: 0.0343}
      share of is_notable: {value: 0.0175, count: 400, error: 0.00698}
      number of is_claim: {value: 1.0, count: 400, error: 1.41}
