tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: true
rows:
  '250':
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of local_z:
        value: 6.76608
        count: 5
        error: 0.45
        by_seed: {101: 8.3322, 102: 6.23248, 103: 6.73095, 104: 6.76608, 105: 7.34586}
      median of global_z:
        value: 5.62183
        count: 5
        error: 0.524
        by_seed: {101: 7.42437, 102: 4.97407, 103: 5.57987, 104: 5.62183, 105: 6.30299}
      median of mx:
        value: 495.081
        count: 5
        error: 1.85
        by_seed: {101: 501.461, 102: 495.818, 103: 495.081, 104: 493.54, 105: 493.379}
      median of my:
        value: 99.2827
        count: 5
        error: 0.623
        by_seed: {101: 98.4573, 102: 99.4005, 103: 97.2632, 104: 100.19, 105: 99.2827}
      number of within: {value: 5.0, count: 5, error: 0.782}
      median of events:
        value: 229.019
        count: 5
        error: 22.0
        by_seed: {101: 310.789, 102: 229.019, 103: 254.319, 104: 211.3, 105: 226.186}
      median of sic:
        value: 11.0658
        count: 5
        error: 0.0707
        by_seed: {101: 11.1933, 102: 11.0936, 103: 10.8766, 104: 11.0658, 105: 10.9396}
      median of of_supervised:
        value: 1.04479
        count: 5
        error: 0.00667
        by_seed: {101: 1.05683, 102: 1.04741, 103: 1.02692, 104: 1.04479, 105: 1.03288}
  '150':
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of local_z:
        value: 4.45126
        count: 5
        error: 0.35
        by_seed: {101: 5.60706, 102: 4.00085, 103: 4.45126, 104: 4.78801, 105: 4.2344}
      median of global_z:
        value: 2.50766
        count: 5
        error: 0.535
        by_seed: {101: 4.17816, 102: 1.70535, 103: 2.50766, 104: 3.03518, 105: 2.13872}
      median of mx:
        value: 491.919
        count: 5
        error: 2.37
        by_seed: {101: 500.039, 102: 491.919, 103: 496.996, 104: 491.236, 105: 490.208}
      median of my:
        value: 98.9751
        count: 5
        error: 0.39
        by_seed: {101: 98.8479, 102: 99.014, 103: 99.1318, 104: 98.9751, 105: 97.4537}
      number of within: {value: 5.0, count: 5, error: 0.782}
      median of events:
        value: 148.736
        count: 5
        error: 2.14
        by_seed: {101: 152.168, 102: 154.471, 103: 148.345, 104: 144.55, 105: 148.736}
      median of sic:
        value: 11.004
        count: 5
        error: 0.0735
        by_seed: {101: 11.2248, 102: 10.8766, 103: 11.004, 104: 11.004, 105: 10.9409}
      median of of_supervised:
        value: 1.03896
        count: 5
        error: 0.00694
        by_seed: {101: 1.0598, 102: 1.02692, 103: 1.03896, 104: 1.03896, 105: 1.033}
  250, with 30 useless columns:
    seeds: {first: 101, last: 105, count: 5}
    figures:
      median of local_z:
        value: 6.97239
        count: 5
        error: 0.487
        by_seed: {101: 8.17312, 102: 6.34169, 103: 5.86083, 104: 6.99353, 105: 6.97239}
      median of global_z:
        value: 5.86378
        count: 5
        error: 0.576
        by_seed: {101: 7.24453, 102: 5.10677, 103: 4.50575, 104: 5.88894, 105: 5.86378}
      median of mx:
        value: 494.846
        count: 5
        error: 1.66
        by_seed: {101: 501.337, 102: 494.559, 103: 495.725, 104: 494.846, 105: 494.153}
      median of my:
        value: 98.9634
        count: 5
        error: 0.843
        by_seed: {101: 98.9634, 102: 100.726, 103: 96.7799, 104: 99.4757, 105: 97.9172}
      number of within: {value: 5.0, count: 5, error: 0.782}
      median of events:
        value: 232.019
        count: 5
        error: 21.8
        by_seed: {101: 309.361, 102: 214.868, 103: 217.658, 104: 232.262, 105: 232.019}
      median of sic:
        value: 11.1466
        count: 5
        error: 0.0649
        by_seed: {101: 11.2942, 102: 11.0343, 103: 11.1907, 104: 11.1466, 105: 11.0128}
      median of of_supervised:
        value: 1.05242
        count: 5
        error: 0.00613
        by_seed: {101: 1.06636, 102: 1.04182, 103: 1.05659, 104: 1.05242, 105: 1.03979}
