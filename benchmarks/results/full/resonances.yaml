tier: full
machine: AMD EPYC
date: '2027-01-02'
versions: {python: 3.11.7, sigma-lightning: 0.1.0, torch: 2.13.0+cpu, lightning: 2.6.6, numpy: 2.4.6, scipy: 1.17.1, scikit-learn: 1.9.1}
recorded_earlier: false
rows:
  J/ψ:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00152916
        count: 1
        by_seed: {1: -0.00152916}
      median of signal_events:
        value: 9097.72
        count: 1
        by_seed: {1: 9097.72}
      median of signal_events_error:
        value: 252.294
        count: 1
        by_seed: {1: 252.294}
      median of local_z:
        value: 54.4475
        count: 1
        by_seed: {1: 54.4475}
      median of global_z:
        value: 54.3605
        count: 1
        by_seed: {1: 54.3605}
  ψ(2S):
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00244929
        count: 1
        by_seed: {1: -0.00244929}
      median of signal_events:
        value: 362.108
        count: 1
        by_seed: {1: 362.108}
      median of signal_events_error:
        value: 45.7787
        count: 1
        by_seed: {1: 45.7787}
      median of local_z:
        value: 10.5408
        count: 1
        by_seed: {1: 10.5408}
      median of global_z:
        value: 10.0858
        count: 1
        by_seed: {1: 10.0858}
  Υ(1S):
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00135276
        count: 1
        by_seed: {1: -0.00135276}
      median of signal_events:
        value: 1498.69
        count: 1
        by_seed: {1: 1498.69}
      median of signal_events_error:
        value: 95.5582
        count: 1
        by_seed: {1: 95.5582}
      median of local_z:
        value: 20.6819
        count: 1
        by_seed: {1: 20.6819}
      median of global_z:
        value: 20.1298
        count: 1
        by_seed: {1: 20.1298}
  Υ(2S):
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00455285
        count: 1
        by_seed: {1: -0.00455285}
      median of signal_events:
        value: 371.845
        count: 1
        by_seed: {1: 371.845}
      median of signal_events_error:
        value: 57.868
        count: 1
        by_seed: {1: 57.868}
      median of local_z:
        value: 6.4471
        count: 1
        by_seed: {1: 6.4471}
      median of global_z:
        value: 4.88307
        count: 1
        by_seed: {1: 4.88307}
  Υ(3S):
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00155009
        count: 1
        by_seed: {1: -0.00155009}
      median of signal_events:
        value: 239.488
        count: 1
        by_seed: {1: 239.488}
      median of signal_events_error:
        value: 45.3097
        count: 1
        by_seed: {1: 45.3097}
      median of local_z:
        value: 5.43161
        count: 1
        by_seed: {1: 5.43161}
      median of global_z:
        value: 3.55399
        count: 1
        by_seed: {1: 3.55399}
  Z:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00142363
        count: 1
        by_seed: {1: -0.00142363}
      median of signal_events:
        value: 227.232
        count: 1
        by_seed: {1: 227.232}
      median of signal_events_error:
        value: 23.0536
        count: 1
        by_seed: {1: 23.0536}
      median of local_z:
        value: 9.36352
        count: 1
        by_seed: {1: 9.36352}
      median of global_z:
        value: 8.26602
        count: 1
        by_seed: {1: 8.26602}
  φ:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00260547
        count: 1
        by_seed: {1: -0.00260547}
      median of signal_events:
        value: 1343.82
        count: 1
        by_seed: {1: 1343.82}
      median of signal_events_error:
        value: 105.761
        count: 1
        by_seed: {1: 105.761}
      median of local_z:
        value: 12.1138
        count: 1
        by_seed: {1: 12.1138}
      median of global_z:
        value: 11.3432
        count: 1
        by_seed: {1: 11.3432}
  Υ(1S), narrow range:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.000888486
        count: 1
        by_seed: {1: -0.000888486}
      median of signal_events:
        value: 2372.11
        count: 1
        by_seed: {1: 2372.11}
      median of signal_events_error:
        value: 262.395
        count: 1
        by_seed: {1: 262.395}
      median of local_z:
        value: 6.13577
        count: 1
        by_seed: {1: 6.13577}
      median of global_z:
        value: 4.87312
        count: 1
        by_seed: {1: 4.87312}
  Z, four leptons:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.00159178
        count: 1
        by_seed: {1: -0.00159178}
      median of signal_events:
        value: 46.377
        count: 1
        by_seed: {1: 46.377}
      median of signal_events_error:
        value: 8.03058
        count: 1
        by_seed: {1: 8.03058}
      median of local_z:
        value: 5.28982
        count: 1
        by_seed: {1: 5.28982}
      median of global_z:
        value: 3.72292
        count: 1
        by_seed: {1: 3.72292}
  D⁰:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of mass_error:
        value: -0.000174379
        count: 1
        by_seed: {1: -0.000174379}
      median of signal_events:
        value: 20401.4
        count: 1
        by_seed: {1: 20401.4}
      median of signal_events_error:
        value: 1078.86
        count: 1
        by_seed: {1: 1078.86}
      median of local_z:
        value: 11.1631
        count: 1
        by_seed: {1: 11.1631}
      median of global_z:
        value: 10.3909
        count: 1
        by_seed: {1: 10.3909}
