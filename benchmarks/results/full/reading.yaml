tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  ROOT, small clusters:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of seconds: {value: 2.8, count: 5}
      median of library_seconds: {value: 2.2, count: 5}
      median of memory: {value: 374.0, count: 5}
      median of library_memory: {value: 565.0, count: 5}
  ROOT, one cluster:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of seconds: {value: 3.2, count: 5}
      median of library_seconds: {value: 2.5, count: 5}
      median of memory: {value: 634.0, count: 5}
      median of library_memory: {value: 723.0, count: 5}
  Parquet:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of seconds: {value: 0.71, count: 5}
      median of library_seconds: {value: 0.77, count: 5}
      median of memory: {value: 433.0, count: 5}
      median of library_memory: {value: 810.0, count: 5}
  CSV:
    seeds: {first: 1, last: 5, count: 5}
    figures:
      median of seconds: {value: 10.6, count: 5}
      median of library_seconds: {value: 4.8, count: 5}
      median of memory: {value: 390.0, count: 5}
      median of library_memory: {value: 3067.0, count: 5}
