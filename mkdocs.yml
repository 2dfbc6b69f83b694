site_name: eos-study
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site can be read from disk

theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from the web

nav:
  - index.md
  - Infer the EoS:
      - inference.md
      - samples.md
      - coverage.md
      - injection.md
      - ensembles.md
  - Compare parametrizations:
      - method.md
      - families.md
      - input-formats.md
  - Reference:
      - commands.md
      - study-files.md
      - keys.md
      - api.md
      - store.md
      - clusters.md
      - glossary.md
  - About the code:
      - accuracy.md
      - performance.md
      - architecture.md

exclude_docs: |
  *.py
  __pycache__/
  site-templates/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/site-templates
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            members_order: __all__
            filters: public
            show_if_no_docstring: true
            show_bases: false
            show_root_toc_entry: false
            show_root_members_full_path: true
            show_source: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
