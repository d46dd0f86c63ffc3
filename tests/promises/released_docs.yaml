# What the user docs of the release show. Nothing is taken out of this file: what is withdrawn is listed in the test.

commands:  # each form that the docs show, and their flags from running text
  - fit --data.path phi.csv --data.mass M --data.features pt1 eta1 pt2 --run runs/first
  - fit --config fast --config multi-gpu --data.path lhco --data.n_signal 1000 --seed_everything 51 --run runs/lhco
  - fit --config fast --config mine.yaml --data.path events.h5 --model.network.width 96 --run runs/wide
  - fit --config fast --config ensemble --model.flows 4 --data.path events.h5 --run runs/four
  - >-
    fit --config fast --run runs/z --data.path Zmumu.csv --data.cut 'Q1*Q2 < 0' --data.weight 'prescale * efficiency'
    --data.mass 'M = sqrt(2*pt1*pt2*(cosh(eta1-eta2) - cos(phi1-phi2)))'
    --data.features 'pt = hypot(px1+px2, py1+py2)' 'y = atanh((pz1+pz2)/(E1+E2))' pt2
  - fit --data.path events.parquet --data.mass mJ1 'mJ2 = mJ1 + delta_m' --data.features mJJ tau21_J1 --run runs/box
  - fit --model.network own_parts.Perceptron --model.network.hidden 32 --data.path toy.h5 --run runs/flags
  - >-
    fit --config paper --config paper-small --config control-region-paper --data.exclude '[3.3,3.7]' --overwrite
    --data.path '**/*.root' --data.key 'events;1' --data.encoding cp1252 --data.decimal , --data.drop_nonfinite true
    --data.label c5 --data.signal s --data.unit MeV --data.delta_r false --data.features extended --run RUN
  - >-
    fit --config control-region --ckpt_path FILE --run NEW --model.optimizer.learning_rate 0.001 --model.compile true
    --data.epoch_batches 50 --data.split_batches false --schedule.start 5 --schedule.interval 2
    --trainer.max_epochs 20 --trainer.max_steps 100 --trainer.max_time 00:04:00:00 --trainer.num_nodes 2
  - validate --run RUN --ckpt_path best
  - predict --config multi-gpu --run RUN --window 3.3 3.7 --method context --n_samples 500000 --out template.h5
  - demo --background 100000 --n_signal 500 --members 4 --out demo
  - simulate --out toy.h5 --background 80000 --signal 0 --window 3.3 3.7 --labels false --seed 2
  - simulate --out toy.h5 --resonance 3.5 --mass_x 0.5 --mass_y 0.1 --width 0.13
  - cluster RAW.h5 --out FEATURES.h5 --radius 1.0 --min_pt 20 --key df
  - inspect muons.csv --key events --encoding cp1252 --decimal ,
  - evaluate --run RUN --template template.h5 --out results/template --members 10 --seed 1 --workers 2 --data.path a.h5
  - scan --run RUN --range 2.9 4.7 --width 0.4 --step 0.1 --method linear --significance fit --out results/scan
  - scan --run RUN --range 0.05 0.2 0.3 0.7 --width 0.04 0.1 --out results/zoom --members 10 --seed 51 --data.path a.h5
  - scan --run RUN --range 5 8 --blind true --out results/scan --workers 2 --scheduler tcp://HOST:PORT
  - inject --run RUN --window 3.3 3.7 --signal signal.h5 --sizes 250 500 1000 --refit warm --out results/injection
  - >-
    inject --run RUN --window 3.3 3.7 --centre 0.1 0.4 --spread 0.2 --methods none linear --significance fit
    --members 10 --seed 1 --workers 2 --scheduler tcp://HOST:PORT --data.path a.h5 --out results/injection
  - calibrate --run RUN --scan results/scan --toys 1000 --seed 1 --workers 2 --scheduler tcp://HOST:PORT --data.path a.h5
  - >-
    limit --run RUN --signal a.h5 b.h5 c.h5 --mass 3 3.5 4 --luminosity 139 --acceptance 0.31 0.34 0.36
    --yield_error 0.1 --position_error 0.01 --width_error 0.1 --out results/limits
  - >-
    limit --run RUN --signal signal.h5 --window 3.3 3.7 --blind true --sizes 100 200 --retrainings 2 --refit fresh
    --method linear --members 10 --seed 51 --workers 2 --scheduler tcp://HOST:PORT --data.path a.h5 --out results/limit
  - >-
    score --scan results/one --window 3.3 3.7 --data.path other.root --out scores.csv --sidebands true
    --data.cut 'q > 0' --data.key events --data.drop_nonfinite true
  - export --scan results/one --out results/export --formats pyhf
  - study --config study-paper --out results/paper --plan true
  - study --config study-small --out results/small --data a.h5 --extra_background b.h5 --workers 2 --scheduler tcp://HOST:PORT

calls:  # the parameters in their order; those after * are passed by name
  fit: data run config * seed overwrite callbacks
  simulate: out background signal seed resonance mass_x mass_y width window labels
  evaluate: run template out * members seed workers
  scan: run out * range width step method significance members seed workers scheduler blind
  inject: run window out * sizes signal centre spread methods significance members seed workers scheduler refit
  calibrate: run scan * toys seed workers scheduler
  limit: >-
    run signal out * window mass luminosity acceptance yield_error position_error width_error blind sizes retrainings
    refit method members seed workers scheduler
  score: scan window data out * cut key drop_nonfinite sidebands
  export: scan out * formats
  study: config out * data extra_background plan workers scheduler
  Run: path data
  RunFolder: path config overwrite
  Interpolator: run * checkpoint sampling device
  Interpolator.template: window method n_samples seed
  Template: mass features mass_names feature_names window method provenance
  Template.save: path
  Template.load: path
  TemplatesAtFitEnd: windows method n_samples
  Window: edges
  Window.contains: mass
  Events: mass features label file row mass_names feature_names unit weight
  Events.from_columns: mass features label unit weight
  EventData: >-
    path mass features delta_r label key encoding decimal drop_nonfinite n_signal added seed exclude
    validation_fraction validation_events batch_size epoch_batches split_batches cut signal unit * reading weight
  EventData.read: paths
  FlowEnsemble: flows
  FlowMatching: network preprocessing optimizer likelihood path compile
  FlowMatching.load_from_checkpoint: checkpoint_path map_location * strict weights_only
  FlowMatching.sample: mass seed
  FlowMatching.log_prob: features mass
  FlowMatching.loss: z m noise t
  Network.build: features masses
  ProbabilityPath.__call__: data noise t

keys:  # for each result, the keys in each of its parts; `.` is the result itself
  config:
    .: seed_everything data model schedule sampling classifier trainer
    model: network preprocessing optimizer likelihood path compile
    sampling: solver shortcut oversample offset reach anchors degree
  manifest:
    .: format_version versions seed source files exclude events settings request whole_batch finished fit_seconds
    files: sha256
    events: count sizes
    events.cut: kept of
    checkpoints: epoch step nll
  template.h5:
    .: mass features format_version mass_names feature_names method window provenance
  template provenance:
    .: version data model checkpoints seed anchors sampling shortcut_evaluations
  metrics.json:
    .: >-
      format_version answer counts histograms feature_ranking auc closure_at_1e-2 sic_at_1e-3 background_events_at_1e-3
      max_sic sic_curve
  scan.json:
    .: >-
      format_version answer significance weighted blind global_z global_p tests skipped control_windows
      mass_fixing_features repeated_masses
    peaks: mass signal_events local_z global_z width signal_events_error efficiency low high channel failed_check features
    windows: >-
      low high local_z warnings data_events template_events auc_against_data efficiency observed expected expected_error
      channel spectrum_z score_z failed_check background_degree score_goodness no_classifier feature_ranking tested_events
    windows.spectrum_goodness: chi2 freedom p
    windows.working_points: >-
      efficiency observed expected expected_error cut z template_expected non_closure non_closure_error reference_windows
    provenance: versions arguments inputs
    provenance.run: config identity versions data checkpoints
  blind scan.json:
    windows.sideband_checks: spectrum_p score_p
    windows.sensitivity: efficiency expected_limit events_for_5_sigma
  scores.csv:
    .: file row mass low high score
  score's record:
    provenance: scan
  classifiers/index.json:
    windows: file
  calibration.json:
    .: format_version answer toys local_z tails uncovered provenance
    windows: low high mean width failed
    global: above p z interval at_most asymptotic_p extrapolated
    windows.local: above p z interval at_most asymptotic_p extrapolated
  limit.json:
    .: format_version answer observed expected inclusive cross_section warnings provenance
    signals: >-
      observed expected cross_section inclusive_cross_section at_most name file mass window signal_events share_in_window
    signals.inclusive: observed expected
    signals.sizes: events
    signals.sizes.on_data: observed expected z efficiency workspace
    signals.sizes.on_pseudo_data: observed expected z efficiency
  export.json:
    windows: name local_z failed_check uncorrected_z limit bins
    provenance: scan
  injection.json:
    .: format_version answer ranking refit provenance
    rows: method size local_z in_template
  study.json:
    .: format_version answer config provenance
    rows: part method n_signal seed window auc sic_at_1e-3 max_sic sic_curve closure_at_1e-2 fit_seconds sampling_seconds
  results.csv:
    .: part method n_signal seed window
