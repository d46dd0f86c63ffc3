tier: full
machine: AMD EPYC, and a Xeon for two ranks
recorded_earlier: true
rows:
  One rank, batch of 1,024:
    seeds: {first: 51, last: 52, count: 2}
    figures:
      median of auc:
        value: 0.5028
        count: 2
        error: 0.0
        by_seed: {51: 0.5028, 52: 0.5028}
  Two ranks that share it:
    seeds: {first: 51, last: 52, count: 2}
    figures:
      median of auc:
        value: 0.5038
        count: 2
        error: 0.000376
        by_seed: {51: 0.5035, 52: 0.5041}
  Eight times the batch:
    seeds: {first: 51, last: 52, count: 2}
    figures:
      median of auc:
        value: 0.50115
        count: 2
        error: 6.27e-05
        by_seed: {51: 0.5011, 52: 0.5012}
