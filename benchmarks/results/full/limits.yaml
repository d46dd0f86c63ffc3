tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  W′ → XY:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of observed:
        value: 367.174
        count: 1
        by_seed: {51: 367.174}
      median of expected:
        value: 404.492
        count: 1
        by_seed: {51: 404.492}
      median of spectrum_observed:
        value: 1068.98
        count: 1
        by_seed: {51: 1068.98}
      median of spectrum_expected:
        value: 1196.64
        count: 1
        by_seed: {51: 1196.64}
  Z′ → tt:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of observed:
        value: 2275.23
        count: 1
        by_seed: {51: 2275.23}
      median of expected:
        value: 1698.94
        count: 1
        by_seed: {51: 1698.94}
      median of spectrum_observed:
        value: 2489.71
        count: 1
        by_seed: {51: 2489.71}
      median of spectrum_expected:
        value: 2170.24
        count: 1
        by_seed: {51: 2170.24}
  Excited quark:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of observed:
        value: 1255.99
        count: 1
        by_seed: {51: 1255.99}
      median of expected:
        value: 1325.47
        count: 1
        by_seed: {51: 1325.47}
      median of spectrum_observed:
        value: 1278.71
        count: 1
        by_seed: {51: 1278.71}
      median of spectrum_expected:
        value: 1417.34
        count: 1
        by_seed: {51: 1417.34}
  W′ → WZ:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of observed:
        value: 582.273
        count: 1
        by_seed: {51: 582.273}
      median of expected:
        value: 513.774
        count: 1
        by_seed: {51: 513.774}
      median of spectrum_observed:
        value: 1008.27
        count: 1
        by_seed: {51: 1008.27}
      median of spectrum_expected:
        value: 835.309
        count: 1
        by_seed: {51: 835.309}
