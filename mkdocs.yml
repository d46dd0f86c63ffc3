site_name: sigma-lightning
site_description: Search collider data for a new particle without a signal model
site_dir: site
use_directory_urls: false  # so that the built pages open from the disk

theme:
  name: material
  font: false  # nothing is fetched from another host

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-search.md
      - tutorials/own-ntuple.md
      - tutorials/blind-scan-to-paper.md
  - How to:
      - how-to/files.md
      - how-to/columns.md
      - how-to/weights.md
      - how-to/datasets.md
      - how-to/fit.md
      - how-to/scan.md
      - how-to/evaluate.md
      - how-to/blinding.md
      - how-to/limits.md
      - how-to/export.md
      - how-to/studies.md
      - how-to/clusters.md
      - how-to/python.md
  - Method:
      - method/index.md
      - method/spectrum.md
      - method/flow.md
      - method/templates.md
      - method/score.md
      - method/significance.md
      - method/two-masses.md
      - method/limits.md
  - Measurements:
      - results.md
      - paper-comparison.md
  - Reference:
      - reference/configuration.md
      - reference/formats.md
      - reference/glossary.md
      - architecture.md
