tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  '250':
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of local_z:
        value: 7.03278
        count: 5
        error: 0.341
        by_seed: {101: 8.13088, 102: 6.65841, 103: 6.64107, 104: 7.03278, 105: 7.23767}
      median of global_z:
        value: 5.93767
        count: 5
        error: 0.396
        by_seed: {101: 7.19855, 102: 5.49295, 103: 5.47212, 104: 5.93767, 105: 6.17736}
      median of mx:
        value: 493.624
        count: 5
        error: 2.15
        by_seed: {101: 501.038, 102: 493.624, 103: 494.177, 104: 491.43, 105: 492.033}
      median of my:
        value: 98.9245
        count: 5
        error: 0.597
        by_seed: {101: 98.5599, 102: 99.8414, 103: 97.4764, 104: 100.145, 105: 98.9245}
      number of within: {value: 5.0, count: 5, error: 0.782}
      median of events:
        value: 251.349
        count: 5
        error: 15.9
        by_seed: {101: 302.558, 102: 247.473, 103: 251.349, 104: 265.02, 105: 226.097}
      median of sic:
        value: 10.9308
        count: 5
        error: 0.0942
        by_seed: {101: 11.2854, 102: 11.0469, 103: 10.8766, 104: 10.9018, 105: 10.9308}
      median of of_supervised:
        value: 1.03205
        count: 5
        error: 0.00889
        by_seed: {101: 1.06552, 102: 1.04301, 103: 1.02692, 104: 1.02931, 105: 1.03205}
  '150':
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of local_z:
        value: 4.63079
        count: 5
        error: 0.228
        by_seed: {101: 5.30048, 102: 4.63079, 103: 4.62245, 104: 5.0559, 105: 4.26397}
      median of global_z:
        value: 2.79469
        count: 5
        error: 0.345
        by_seed: {101: 3.76744, 102: 2.79469, 103: 2.78165, 104: 3.42641, 105: 2.1907}
      median of mx:
        value: 490.659
        count: 5
        error: 2.4
        by_seed: {101: 499.335, 102: 490.119, 103: 495.432, 104: 489.316, 105: 490.659}
      median of my:
        value: 99.5389
        count: 5
        error: 0.684
        by_seed: {101: 98.8205, 102: 99.8507, 103: 99.5389, 104: 99.7726, 105: 96.9223}
      number of within: {value: 5.0, count: 5, error: 0.782}
      median of events:
        value: 154.718
        count: 5
        error: 10.8
        by_seed: {101: 181.461, 102: 138.673, 103: 154.718, 104: 176.887, 105: 144.094}
      median of sic:
        value: 10.816
        count: 5
        error: 0.15
        by_seed: {101: 11.3194, 102: 10.6267, 103: 11.0431, 104: 10.7996, 105: 10.816}
      median of of_supervised:
        value: 1.02121
        count: 5
        error: 0.0142
        by_seed: {101: 1.06874, 102: 1.00334, 103: 1.04265, 104: 1.01966, 105: 1.02121}
  250, with 30 useless columns:
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of local_z:
        value: 6.93811
        count: 5
        error: 0.496
        by_seed: {101: 8.40996, 102: 6.39271, 103: 6.12577, 104: 7.07585, 105: 6.93811}
      median of global_z:
        value: 5.82329
        count: 5
        error: 0.578
        by_seed: {101: 7.50978, 102: 5.16928, 103: 4.84038, 104: 5.98577, 105: 5.82329}
      median of mx:
        value: 495.057
        count: 5
        error: 1.75
        by_seed: {101: 501.308, 102: 493.329, 103: 494.307, 104: 495.866, 105: 495.057}
      median of my:
        value: 99.4479
        count: 5
        error: 0.809
        by_seed: {101: 98.6941, 102: 100.587, 103: 96.8484, 104: 99.9738, 105: 99.4479}
      number of within: {value: 5.0, count: 5, error: 0.782}
      median of events:
        value: 234.292
        count: 5
        error: 23.2
        by_seed: {101: 314.07, 102: 209.764, 103: 218.556, 104: 238.8, 105: 234.292}
      median of sic:
        value: 11.2349
        count: 5
        error: 0.0792
        by_seed: {101: 11.3081, 102: 11.2551, 103: 10.9687, 104: 11.0759, 105: 11.2349}
      median of of_supervised:
        value: 1.06076
        count: 5
        error: 0.00748
        by_seed: {101: 1.06767, 102: 1.06266, 103: 1.03562, 104: 1.04575, 105: 1.06076}
