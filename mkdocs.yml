site_name: sigma-lightning
site_description: Search collider data for a new particle without a signal model
site_dir: site
use_directory_urls: false  # so that the built pages open from the disk

theme:
  name: material
  font: false  # nothing is fetched from another host
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]
exclude_docs: hooks/

# `make docs` builds strictly, so that each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - def_list
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences

hooks:
  - docs/hooks/formulas.py
  - docs/hooks/reference.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks/docstrings.py]
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            heading_level: 3
            members: false  # reference/api.md names the public ones
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-search.md
      - tutorials/own-ntuple.md
      - tutorials/blind-scan-to-paper.md
      - tutorials/own-classifier.md
  - How to:
      - how-to/files.md
      - how-to/columns.md
      - how-to/weights.md
      - how-to/datasets.md
      - how-to/fit.md
      - how-to/scan.md
      - how-to/methods.md
      - how-to/excess.md
      - how-to/guided.md
      - how-to/evaluate.md
      - how-to/blinding.md
      - how-to/crosscheck.md
      - how-to/limits.md
      - how-to/signal-limits.md
      - how-to/figures.md
      - how-to/export.md
      - how-to/results.md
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
      - method/guided.md
      - method/two-masses.md
      - method/toys.md
      - method/limits.md
      - method/signal-limits.md
      - method/likelihood.md
  - Measurements:
      - results.md
      - paper-comparison.md
  - Reference:
      - reference/cli.md
      - reference/configuration.md
      - reference/api.md
      - reference/formats.md
      - reference/thresholds.md
      - reference/glossary.md
      - architecture.md
