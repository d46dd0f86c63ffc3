tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  10 to 100, 1%:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      median of ratio:
        value: 1.04875
        count: 10
        error: 0.00106
        by_seed: {101: 1.04882, 102: 1.05088, 103: 1.05007, 104: 1.04741, 105: 1.05334, 106: 1.04869, 107: 1.04786, 108: 1.04859,
          109: 1.04696, 110: 1.05523}
  100 to 200, 1%:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      median of ratio:
        value: 1.08534
        count: 10
        error: 0.00275
        by_seed: {101: 1.08237, 102: 1.08423, 103: 1.08927, 104: 1.07966, 105: 1.08644, 106: 1.08103, 107: 1.09693, 108: 1.0818,
          109: 1.09783, 110: 1.09538}
  100 to 200, 2%:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      median of ratio:
        value: 1.16387
        count: 10
        error: 0.00642
        by_seed: {101: 1.16035, 102: 1.1627, 103: 1.17604, 104: 1.15723, 105: 1.16503, 106: 1.15901, 107: 1.19664, 108: 1.15985,
          109: 1.20261, 110: 1.1696}
  100 to 130, 1%:
    seeds: {first: 101, last: 110, count: 10}
    figures:
      median of ratio:
        value: 1.22065
        count: 10
        error: 0.0138
        by_seed: {101: 1.20627, 102: 1.27708, 103: 1.27489, 104: 1.22631, 105: 1.21037, 106: 1.20484, 107: 1.27244, 108: 1.20555,
          109: 1.28496, 110: 1.21499}
