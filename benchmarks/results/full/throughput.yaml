tier: full
machine: AMD EPYC of the first generation, and of the fourth for the paper's network
recorded_earlier: true
rows:
  Sampling:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of rate: {value: 77172.0}
      median of matmul_share: {value: 0.47}
      median of gain: {value: 1511.0}
  Sampling without a compiler:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of matmul_share: {value: 0.32}
  Training:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of matmul_share: {value: 0.54}
  Training without a compiler:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of matmul_share: {value: 0.31}
  Sampling the paper's network:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of rate: {value: 3505.0}
      median of matmul_share: {value: 0.88}
      median of gain: {value: 34.0}
  Its likelihood:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of gain: {value: 6.2}
