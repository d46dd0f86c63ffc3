tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  Two masses, 1,000:
    seeds: {first: 71, last: 71, count: 1}
    figures:
      median of local_z:
        value: 8.97145
        count: 1
        by_seed: {71: 8.97145}
      median of global_z:
        value: 8.32262
        count: 1
        by_seed: {71: 8.32262}
      median of yield:
        value: 711.416
        count: 1
        by_seed: {71: 711.416}
      median of yield_error:
        value: 207.543
        count: 1
        by_seed: {71: 207.543}
      median of peaks:
        value: 2.0
        count: 1
        by_seed: {71: 2.0}
      number of failed: {value: 0.0, count: 341, error: 0.996}
  Two masses, none:
    seeds: {first: 72, last: 72, count: 1}
    figures:
      median of local_z:
        value: 2.01673
        count: 1
        by_seed: {72: 2.01673}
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
        value: 8.56135
        count: 1
        by_seed: {71: 8.56135}
      median of global_z:
        value: 8.17284
        count: 1
        by_seed: {71: 8.17284}
      median of yield:
        value: 1194.62
        count: 1
        by_seed: {71: 1194.62}
      median of yield_error:
        value: 776.632
        count: 1
        by_seed: {71: 776.632}
      median of peaks:
        value: 1.0
        count: 1
        by_seed: {71: 1.0}
      number of failed: {value: 0.0, count: 28, error: 0.95}
