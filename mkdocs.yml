site_name: antenna-hil
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
  - toc:
      permalink: true
hooks: [tools/manual_site.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            docstring_options:
              warnings: false
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
