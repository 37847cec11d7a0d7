site_name: Boxhull
site_description: Proven global optima and exact conic hulls of nonconvex quadratic programs
site_dir: build/site
use_directory_urls: false  # so that the pages also work as plain files
exclude_docs: |
  /site/*.py
  __pycache__/
hooks: [docs/site/hooks.py]
watch: [README.md, src]
extra_css: [site/style.css]

theme:
  name: material
  font: false  # nothing comes from another host
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}  # "lb, ub:" is one entry
            docstring_section_style: list
            filters: ["!^_"]
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Solving:
      - Modelling: modelling.md
      - rows.md
      - Command line: command-line.md
      - Cores and machines: cluster.md
      - compiling.md
  - Files and other tools:
      - formats.md
      - lp-and-mps.md
      - integrations.md
  - Hulls and relaxations:
      - formulations.md
      - The paper: paper.md
  - How it works:
      - Methods: methods.md
      - two-valued.md
      - Linear rows: row-methods.md
      - architecture.md
  - Benchmarks:
      - Summary and method: benchmarks.md
      - benchmarks/boxes.md
      - benchmarks/qubos.md
      - benchmarks/rows.md
      - benchmarks/convex.md
      - benchmarks/relaxations.md
      - benchmarks/resources.md
  - API reference:
      - reference/problems.md
      - reference/solving.md
      - reference/formulations.md
      - reference/plots.md
      - reference/interfaces.md
