tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  One rank, batch of 1,024:
    seeds: {first: 51, last: 52, count: 2}
    figures:
      median of auc:
        value: 0.50286
        count: 2
        error: 0.000776
        by_seed: {51: 0.502241, 52: 0.503479}
  Two ranks that share it:
    seeds: {first: 51, last: 52, count: 2}
    figures:
      median of auc:
        value: 0.502364
        count: 2
        error: 0.00098
        by_seed: {51: 0.501581, 52: 0.503146}
  Eight times the batch:
    seeds: {first: 51, last: 52, count: 2}
    figures:
      median of auc:
        value: 0.503272
        count: 2
        error: 0.001
        by_seed: {51: 0.50247, 52: 0.504074}
