tier: gpu
machine: NVIDIA H100 80GB HBM3 and 16 cores
date: '2027-01-02'
versions: {python: 3.12.3, torch: 2.11.0+cu130, lightning: 2.6.6}
recorded_earlier: true
rows:
  With the GPU:
    seeds: {first: 52, last: 52, count: 1}
    figures:
      median of fit_seconds:
        value: 22.8076
        count: 1
        by_seed: {52: 22.8076}
      median of template_seconds:
        value: 0.212286
        count: 1
        by_seed: {52: 0.212286}
      median of scan_seconds:
        value: 58.2345
        count: 1
        by_seed: {52: 58.2345}
      median of nll:
        value: -3.45398
        count: 1
        by_seed: {52: -3.45398}
      median of global_z:
        value: 13.9489
        count: 1
        by_seed: {52: 13.9489}
