tier: full
machine: processor not noted
recorded_earlier: true
rows:
  Control region:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of auc: {value: 0.5325}
      median of fit_minutes: {value: 14.0}
      median of template_seconds: {value: 22.0}
  '`context`':
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of auc: {value: 0.5402}
      smallest of window_auc: {value: 0.533}
      largest of window_auc: {value: 0.541}
      median of fit_minutes: {value: 14.0}
      median of template_seconds: {value: 22.0}
  '`linear`':
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of auc: {value: 0.5499}
  No interpolation:
    seeds: {first: 1, last: 1, count: 1}
    figures:
      median of auc: {value: 0.5398}
