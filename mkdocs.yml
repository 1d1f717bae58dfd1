# `make docs` builds the manual in build/site. It needs no network, and opens from the disk.
site_name: irobust
site_dir: build/site
use_directory_urls: false
exclude_docs: /site/
hooks: [docs/site/pages.py]
watch: [README.md, config/README.md, workflow/irobust]
extra_css: [style.css]

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  navigation_depth: 2

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - autorefs
  - mkdocstrings:
      handlers:
        python:
          paths: [workflow]
          options:
            extensions: [docs/site/fields.py]
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              # One line may describe several arguments.
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 100
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Questions and terms: questions.md
  - By task:
      - Install and run: command.md
      - Read a catalogue: input.md
      - Read the verdict: verdict.md
      - Find what the residuals depend on: splits.md
      - Find a second population: pinpoint.md
      - Measure the impact: impact.md
      - Compare two catalogues: comparison.md
      - Export to Cobaya: export.md
      - Choose a model: models.md
      - Work in Python: python.md
      - Use the workflow: workflow.md
      - Run on a cluster: cluster.md
  - Background:
      - Method: method.md
      - Validation: validation.md
      - The public catalogues: catalogues.md
      - Reproducing the paper: reproduction.md
      - Architecture: architecture.md
  - Reference:
      - Functions and classes: reference/python.md
      - JSON keys: reference/json.md
      - Command options: reference/options.md
      - Configuration: configuration.md
      - Output files: results.md
      - The shipped table: resources.md
