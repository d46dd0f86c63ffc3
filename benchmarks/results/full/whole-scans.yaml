tier: full
machine: AMD EPYC
date: '2027-01-01'
versions: {sigma-lightning: 0.1.0, python: 3.11.7, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Two masses, 1,000:
    seeds: {first: 71, last: 71, count: 1}
    figures:
      median of local_z:
        value: 8.31996
        count: 1
        by_seed: {71: 8.31996}
      median of global_z:
        value: 7.61746
        count: 1
        by_seed: {71: 7.61746}
      median of yield:
        value: 696.57
        count: 1
        by_seed: {71: 696.57}
      median of yield_error:
        value: 212.179
        count: 1
        by_seed: {71: 212.179}
      median of peaks:
        value: 2.0
        count: 1
        by_seed: {71: 2.0}
      number of failed: {value: 0.0, count: 341, error: 0.996}
  Two masses, none:
    seeds: {first: 72, last: 72, count: 1}
    figures:
      median of local_z:
        value: 1.91587
        count: 1
        by_seed: {72: 1.91587}
      median of global_z:
        value: 0.0
        count: 1
        by_seed: {72: 0.0}
      median of peaks:
        value: 0.0
        count: 1
        by_seed: {72: 0.0}
      number of failed: {value: 0.0, count: 341, error: 0.996}
  Ten million toy events, 1,656:
    seeds: {first: 71, last: 71, count: 1}
    figures:
      median of local_z:
        value: 8.78295
        count: 1
        by_seed: {71: 8.78295}
      median of global_z:
        value: 8.40443
        count: 1
        by_seed: {71: 8.40443}
      median of yield:
        value: 1461.75
        count: 1
        by_seed: {71: 1461.75}
      median of yield_error:
        value: 924.103
        count: 1
        by_seed: {71: 924.103}
      median of peaks:
        value: 1.0
        count: 1
        by_seed: {71: 1.0}
      number of failed: {value: 0.0, count: 28, error: 0.95}
