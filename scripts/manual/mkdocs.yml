site_name: pouflow
site_description: Elastic capsules, red cells and drops in Stokes flow
docs_dir: ../../docs
site_dir: ../../build/site
use_directory_urls: false
hooks: [hooks.py]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths start at the repository's root. hooks.py makes those under reference/.
nav:
  - Overview: README.md
  - Where to start: docs/index.md
  - Guides:
      - docs/tutorial.md
      - docs/python.md
      - docs/real-cells.md
      - docs/channels.md
      - docs/suspensions.md
      - docs/meshes.md
  - Reference:
      - docs/case-files.md
      - docs/output.md
      - docs/api.md
      - C++ reference: reference/cpp/index.html
      - reference/python.md
      - docs/glossary.md
  - Background:
      - docs/method.md
      - docs/validation.md
      - docs/performance.md
      - docs/bibliography.md
  - Development:
      - docs/architecture.md
      - docs/contributing.md
      - CHANGELOG.md

theme:
  name: material
  font: false  # so that the site loads nothing from other hosts
  features: [content.code.copy, navigation.sections, search.highlight]
extra_css: [katex/katex.min.css]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's rule, so that one anchor serves on the site and in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../../python]
          options:
            allow_inspection: false  # reads the source, and so needs no compiled module
            extensions: [docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
