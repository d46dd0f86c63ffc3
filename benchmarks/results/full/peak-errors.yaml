tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  In the spectrum, 150 events:
    seeds: {first: 1000, last: 1199, count: 200}
    figures:
      count of mass_pull: {value: 166.0, count: 166, error: 12.9}
      median of mass_pull: {value: 0.0408396, count: 166, error: 0.159}
      central width of mass_pull: {value: 1.08735, count: 166, error: 0.0844}
      number of mass_is_far: {value: 6.0, count: 166, error: 2.57}
      count of width_pull: {value: 159.0, count: 159, error: 12.6}
      median of width_pull: {value: -0.00619119, count: 159, error: 0.099}
      central width of width_pull: {value: 0.887965, count: 159, error: 0.0704}
      number of width_is_far: {value: 2.0, count: 159, error: 1.71}
  In the spectrum, 400 events:
    seeds: {first: 1000, last: 1199, count: 200}
    figures:
      count of mass_pull: {value: 200.0, count: 200, error: 14.1}
      median of mass_pull: {value: -0.0629396, count: 200, error: 0.0824}
      central width of mass_pull: {value: 0.96566, count: 200, error: 0.0683}
      number of mass_is_far: {value: 0.0, count: 200, error: 0.993}
      count of width_pull: {value: 200.0, count: 200, error: 14.1}
      median of width_pull: {value: 0.0283121, count: 200, error: 0.073}
      central width of width_pull: {value: 0.787353, count: 200, error: 0.0557}
      number of width_is_far: {value: 0.0, count: 200, error: 0.993}
  In the spectrum, 3,000 events:
    seeds: {first: 1000, last: 1199, count: 200}
    figures:
      count of mass_pull: {value: 200.0, count: 200, error: 14.1}
      median of mass_pull: {value: -0.0233676, count: 200, error: 0.0402}
      central width of mass_pull: {value: 0.440593, count: 200, error: 0.0312}
      number of mass_is_far: {value: 0.0, count: 200, error: 0.993}
      count of width_pull: {value: 200.0, count: 200, error: 14.1}
      median of width_pull: {value: -0.220476, count: 200, error: 0.0507}
      central width of width_pull: {value: 0.546221, count: 200, error: 0.0386}
      number of width_is_far: {value: 0.0, count: 200, error: 0.993}
  In two masses, 200 events:
    seeds: {first: 1000, last: 1049, count: 50}
    figures:
      count of mass_pull: {value: 98.0, count: 98, error: 9.9}
      median of mass_pull: {value: -0.10472, count: 98, error: 0.15}
      central width of mass_pull: {value: 1.12283, count: 98, error: 0.113}
      number of mass_is_far: {value: 2.0, count: 98, error: 1.69}
      count of width_pull: {value: 96.0, count: 96, error: 9.8}
      median of width_pull: {value: -0.0102768, count: 96, error: 0.104}
      central width of width_pull: {value: 0.745749, count: 96, error: 0.0761}
      number of width_is_far: {value: 0.0, count: 96, error: 0.985}
  In the score, 120 events:
    seeds: {first: 1000, last: 1199, count: 200}
    figures:
      count of mass_pull: {value: 145.0, count: 145, error: 12.0}
      median of mass_pull: {value: 0.0347492, count: 145, error: 0.139}
      central width of mass_pull: {value: 1.18321, count: 145, error: 0.0983}
      number of mass_is_far: {value: 5.0, count: 145, error: 2.38}
      count of width_pull: {value: 142.0, count: 142, error: 11.9}
      median of width_pull: {value: -0.15601, count: 142, error: 0.11}
      central width of width_pull: {value: 1.00124, count: 142, error: 0.084}
      number of width_is_far: {value: 2.0, count: 142, error: 1.7}
  In the score, 600 events:
    seeds: {first: 1000, last: 1199, count: 200}
    figures:
      count of mass_pull: {value: 200.0, count: 200, error: 14.1}
      median of mass_pull: {value: 0.0613432, count: 200, error: 0.0871}
      central width of mass_pull: {value: 0.938014, count: 200, error: 0.0663}
      number of mass_is_far: {value: 0.0, count: 200, error: 0.993}
      count of width_pull: {value: 200.0, count: 200, error: 14.1}
      median of width_pull: {value: -0.245415, count: 200, error: 0.075}
      central width of width_pull: {value: 0.751405, count: 200, error: 0.0531}
      number of width_is_far: {value: 0.0, count: 200, error: 0.993}
