tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  1,000:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of auc:
        value: 0.503148
        count: 3
        error: 0.000674
        by_seed: {51: 0.503148, 52: 0.50432, 53: 0.502479}
      median of sic:
        value: 10.0266
        count: 3
        error: 0.131
        by_seed: {51: 10.1306, 52: 9.77711, 53: 10.0266}
      median of small_sic:
        value: 9.85613
        count: 3
        error: 0.194
        by_seed: {51: 9.85613, 52: 9.39867, 53: 9.8686}
      median of true_sic:
        value: 10.0017
        count: 3
        error: 0.154
        by_seed: {51: 10.0017, 52: 9.63987, 53: 10.0142}
  '500':
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of auc:
        value: 0.504223
        count: 3
        error: 0.000748
        by_seed: {51: 0.504223, 52: 0.504586, 53: 0.502641}
      median of sic:
        value: 9.18657
        count: 3
        error: 0.138
        by_seed: {51: 9.25311, 52: 8.89547, 53: 9.18657}
      median of small_sic:
        value: 4.89479
        count: 3
        error: 2.18
        by_seed: {51: 6.7371, 52: 4.89479, 53: 0.852534}
      median of true_sic:
        value: 6.42935
        count: 3
        error: 0.541
        by_seed: {51: 7.63122, 52: 6.42935, 53: 6.25885}
  1,000, fit three times as long:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of auc:
        value: 0.502079
        count: 3
        error: 0.000207
        by_seed: {51: 0.502079, 52: 0.50201, 53: 0.502536}
  1,000, two flows, each half as long:
    seeds: {first: 51, last: 53, count: 3}
    figures:
      median of auc:
        value: 0.503315
        count: 3
        error: 0.00051
        by_seed: {51: 0.503764, 52: 0.503315, 53: 0.502382}
