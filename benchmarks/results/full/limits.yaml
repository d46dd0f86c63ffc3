tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  W′ → XY:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of observed:
        value: 428.545
        count: 1
        by_seed: {51: 428.545}
      median of expected:
        value: 346.574
        count: 1
        by_seed: {51: 346.574}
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
        value: 1987.61
        count: 1
        by_seed: {51: 1987.61}
      median of expected:
        value: 1837.74
        count: 1
        by_seed: {51: 1837.74}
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
        value: 1231.58
        count: 1
        by_seed: {51: 1231.58}
      median of expected:
        value: 1361.31
        count: 1
        by_seed: {51: 1361.31}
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
        value: 533.004
        count: 1
        by_seed: {51: 533.004}
      median of expected:
        value: 492.829
        count: 1
        by_seed: {51: 492.829}
      median of spectrum_observed:
        value: 1008.27
        count: 1
        by_seed: {51: 1008.27}
      median of spectrum_expected:
        value: 835.309
        count: 1
        by_seed: {51: 835.309}
