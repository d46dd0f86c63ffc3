tier: full
machine: AMD EPYC
recorded_earlier: true
rows:
  1,000:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of auc:
        value: 0.504
        count: 3
        error: 0.000301
        by_seed: {51: 0.504, 52: 0.5042, 53: 0.5034}
      median of sic:
        value: 9.9
        count: 3
        error: 0.151
        by_seed: {51: 9.8, 52: 9.9, 53: 10.2}
      median of small_sic:
        value: 9.7
        count: 3
        error: 0.182
        by_seed: {51: 9.9, 52: 9.4, 53: 9.7}
      median of true_sic:
        value: 10.0
        count: 3
        error: 0.0724
        by_seed: {51: 10.0, 52: 9.9, 53: 10.1}
  '500':
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of auc:
        value: 0.5047
        count: 3
        error: 0.000714
        by_seed: {51: 0.5049, 52: 0.5047, 53: 0.5031}
      median of sic:
        value: 8.8
        count: 3
        error: 0.452
        by_seed: {51: 9.7, 52: 8.8, 53: 8.5}
      median of small_sic:
        value: 5.8
        count: 3
        error: 2.48
        by_seed: {51: 6.6, 52: 5.8, 53: 0.3}
      median of true_sic:
        value: 6.0
        count: 3
        error: 0.695
        by_seed: {51: 7.2, 52: 5.3, 53: 6.0}
  1,000, fit three times as long:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of auc:
        value: 0.5024
        count: 1
        by_seed: {51: 0.5024}
  1,000, two flows, each half as long:
    seeds: {first: 51, last: 51, count: 1}
    figures:
      median of auc:
        value: 0.5046
        count: 1
        by_seed: {51: 0.5046}
