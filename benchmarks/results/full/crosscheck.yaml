tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  A weak true signal:
    seeds: {first: 100, last: 124, count: 25}
    figures:
      count of fails: {value: 25.0, count: 25, error: 5.0}
      count of local_z: {value: 22.0, count: 22, error: 4.69}
      median of local_z: {value: 4.36676, count: 22, error: 0.216}
      number of fails: {value: 0.0, count: 25, error: 0.944}
      number of functions: {value: 0.0, count: 25, error: 0.944}
      number of control: {value: 0.0, count: 25, error: 0.944}
      number of injection: {value: 0.0, count: 25, error: 0.944}
      number of variants: {value: 0.0, count: 25, error: 0.944}
      number of halves: {value: 0.0, count: 25, error: 0.944}
  A very strong true signal:
    seeds: {first: 100, last: 114, count: 15}
    figures:
      count of fails: {value: 15.0, count: 15, error: 3.87}
      count of local_z: {value: 15.0, count: 15, error: 3.87}
      median of local_z: {value: 80.1719, count: 15, error: 0.237}
      number of fails: {value: 0.0, count: 15, error: 0.911}
      number of functions: {value: 0.0, count: 15, error: 0.911}
      number of control: {value: 0.0, count: 15, error: 0.911}
      number of injection: {value: 0.0, count: 15, error: 0.911}
      number of variants: {value: 0.0, count: 15, error: 0.911}
      number of halves: {value: 0.0, count: 15, error: 0.911}
  A background function that is too stiff:
    seeds: {first: 100, last: 111, count: 12}
    figures:
      count of fails: {value: 12.0, count: 12, error: 3.46}
      count of local_z: {value: 0.0, count: 0, error: 0.0}
      number of fails: {value: 9.0, count: 12, error: 1.56}
      number of functions: {value: 9.0, count: 12, error: 1.56}
      number of control: {value: 0.0, count: 12, error: 0.892}
      number of injection: {value: 2.0, count: 12, error: 1.42}
      number of variants: {value: 0.0, count: 12, error: 0.892}
      number of halves: {value: 0.0, count: 12, error: 0.892}
  A control sample with a bump:
    seeds: {first: 100, last: 107, count: 8}
    figures:
      count of fails: {value: 8.0, count: 8, error: 2.83}
      count of local_z: {value: 0.0, count: 0, error: 0.0}
      number of fails: {value: 8.0, count: 8, error: 0.849}
      number of functions: {value: 0.0, count: 8, error: 0.849}
      number of control: {value: 8.0, count: 8, error: 0.849}
      number of injection: {value: 0.0, count: 8, error: 0.849}
      number of variants: {value: 0.0, count: 8, error: 0.849}
      number of halves: {value: 0.0, count: 8, error: 0.849}
  A peak in one of four periods:
    seeds: {first: 100, last: 115, count: 16}
    figures:
      count of fails: {value: 16.0, count: 16, error: 4.0}
      count of local_z: {value: 16.0, count: 16, error: 4.0}
      median of local_z: {value: 5.41453, count: 16, error: 0.162}
      number of fails: {value: 16.0, count: 16, error: 0.916}
      number of functions: {value: 0.0, count: 16, error: 0.916}
      number of control: {value: 1.0, count: 16, error: 1.26}
      number of injection: {value: 0.0, count: 16, error: 0.916}
      number of variants: {value: 0.0, count: 16, error: 0.916}
      number of halves: {value: 16.0, count: 16, error: 0.916}
