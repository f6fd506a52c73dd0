site_name: pandalus
site_description: Bayesian stock assessment for northern shrimp, backed by Stan
strict: true
# With these two settings the pages open from a folder, with no server and no network.
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false }

hooks: [docs/hook.py]
exclude_docs: |
  hook.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            extensions: [docs/hook.py:GroupedParameters]
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true

nav:
  - index.md
  - Start:
      - tutorial.md
      - coming-from.md
      - glossary.md
  - How to:
      - tables.md
      - priors.md
      - checks.md
      - advice.md
      - sheet.md
      - update.md
      - ensembles.md
      - evaluation.md
      - r.md
  - Models:
      - surplus.md
      - length.md
      - length-dated.md
      - sex-structured.md
      - budget.md
  - Validation:
      - real-stocks.md
      - validation.md
  - Reference:
      - reference.md
      - commands.md # written by docs/hook.py
      - api.md # likewise
      - engines.md
      - architecture.md
