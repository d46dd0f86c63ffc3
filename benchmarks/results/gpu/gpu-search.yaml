tier: gpu
machine: NVIDIA H100 80GB HBM3 and 16 cores of Intel(R) Xeon(R) Processor
date: '2027-01-02'
versions: {python: 3.12.3, sigma-lightning: 0.1.0, torch: 2.11.0, lightning: 2.6.6, numpy: 2.5.2, scipy: 1.18.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  With the GPU:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of fit_seconds:
        value: 16.7413
        count: 1
        by_seed: {52: 16.7413}
      median of template_seconds:
        value: 0.113572
        count: 1
        by_seed: {52: 0.113572}
      median of scan_seconds:
        value: 22.5159
        count: 1
        by_seed: {52: 22.5159}
      median of nll:
        value: -3.45464
        count: 1
        by_seed: {52: -3.45464}
      median of global_z:
        value: 13.1307
        count: 1
        by_seed: {52: 13.1307}
  On the cores alone:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of fit_seconds:
        value: 33.5458
        count: 1
        by_seed: {52: 33.5458}
      median of template_seconds:
        value: 0.533955
        count: 1
        by_seed: {52: 0.533955}
      median of scan_seconds:
        value: 20.7432
        count: 1
        by_seed: {52: 20.7432}
      median of nll:
        value: -3.45367
        count: 1
        by_seed: {52: -3.45367}
      median of global_z:
        value: 13.0263
        count: 1
        by_seed: {52: 13.0263}
