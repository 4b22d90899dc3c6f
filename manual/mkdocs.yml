# launch/manual builds the site from this.
site_name: unisum
docs_dir: ../docs
site_dir: ../build/manual
strict: true
validation: {anchors: warn, omitted_files: warn}
hooks: [references.py]

theme:
  name: material
  font: false # The pages ask no other host for anything.
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight, search.share]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      # As on GitHub, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../build/python]
          options:
            allow_inspection: false
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            filters: ["!^_"]

nav:
  - index.md
  - Tutorial: [install.md, tutorial.md, other-tools.md]
  - Guides:
      [tables.md, parquet.md, features.md, tuning.md, glm.md, serving.md, python.md, checkpoints.md,
       clusters.md, networks.md, compare.md, compositional.md, own-sums.md]
  - Reference:
      [command-line.md, options.md, python-interface.md, cpp-interface.md, data.md, files.md, auto.md,
       methods.md, benchmarks.md, architecture.md]
