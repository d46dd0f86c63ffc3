tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  Pythia, one million:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of fit_seconds:
        value: 27.2751
        count: 1
        by_seed: {1: 27.2751}
      median of scan_seconds:
        value: 19.1424
        count: 1
        by_seed: {1: 19.1424}
      median of seconds:
        value: 46.4176
        count: 1
        by_seed: {1: 46.4176}
      median of spectrum_seconds:
        value: 3.5061
        count: 1
        by_seed: {1: 3.5061}
      median of memory:
        value: 0.770273
        count: 1
        by_seed: {1: 0.770273}
      median of dask_gain:
        value: 1.57148
        count: 1
        by_seed: {1: 1.57148}
      median of global_z:
        value: 0.0
        count: 1
        by_seed: {1: 0.0}
  Toy, one million:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of fit_seconds:
        value: 32.3444
        count: 1
        by_seed: {1: 32.3444}
      median of scan_seconds:
        value: 26.1562
        count: 1
        by_seed: {1: 26.1562}
      median of seconds:
        value: 58.5007
        count: 1
        by_seed: {1: 58.5007}
      median of spectrum_seconds:
        value: 4.62127
        count: 1
        by_seed: {1: 4.62127}
      median of memory:
        value: 0.861362
        count: 1
        by_seed: {1: 0.861362}
      median of global_z:
        value: 0.10966
        count: 1
        by_seed: {1: 0.10966}
  Toy, ten million:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of fit_seconds:
        value: 125.021
        count: 1
        by_seed: {1: 125.021}
      median of scan_seconds:
        value: 186.01
        count: 1
        by_seed: {1: 186.01}
      median of seconds:
        value: 311.032
        count: 1
        by_seed: {1: 311.032}
      median of spectrum_seconds:
        value: 16.7742
        count: 1
        by_seed: {1: 16.7742}
      median of memory:
        value: 3.5607
        count: 1
        by_seed: {1: 3.5607}
      median of global_z:
        value: 0.555972
        count: 1
        by_seed: {1: 0.555972}
