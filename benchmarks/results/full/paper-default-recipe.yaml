tier: full
machine: 2.0 GHz Xeon
recorded_earlier: true
rows:
  '`polynomial`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic:
        value: 8.4
        count: 3
        error: 0.0418
        by_seed: {1: 8.4, 2: 8.5, 3: 8.4}
      median of auc:
        value: 0.5032
        count: 3
        error: 0.000315
        by_seed: {1: 0.5025, 2: 0.5033, 3: 0.5032}
  Control region:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic:
        value: 8.3
        count: 3
        error: 0.0724
        by_seed: {1: 8.3, 2: 8.4, 3: 8.2}
      median of auc:
        value: 0.5098
        count: 3
        error: 0.000399
        by_seed: {1: 0.5104, 2: 0.5098, 3: 0.5093}
  '`context`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic:
        value: 8.4
        count: 3
        error: 0.0418
        by_seed: {1: 8.3, 2: 8.4, 3: 8.4}
      median of auc:
        value: 0.5028
        count: 3
        error: 0.000624
        by_seed: {1: 0.5022, 2: 0.5039, 3: 0.5028}
  '`linear`':
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic:
        value: 8.2
        count: 3
        error: 0.182
        by_seed: {1: 8.2, 2: 8.0, 3: 8.5}
      median of auc:
        value: 0.5026
        count: 3
        error: 0.000695
        by_seed: {1: 0.5019, 2: 0.5038, 3: 0.5026}
  No interpolation:
    seeds: {first: 1, last: 3, count: 3}
    figures:
      median of sic:
        value: 8.1
        count: 3
        error: 0.233
        by_seed: {1: 8.2, 2: 8.1, 3: 7.6}
      median of auc:
        value: 0.5027
        count: 3
        error: 0.000145
        by_seed: {1: 0.5025, 2: 0.5029, 3: 0.5027}
