site_name: mec-gym
site_dir: build/site
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]

nav:
  - Home: index.md
  - Tutorials:
      - first-agent.md
      - The notebook: files/examples/tutorial.ipynb.md
      - own-model.md
  - How-to guides:
      - training.md
      - figures.md
      - own-algorithm.md
      - suite.md
      - scenarios.md
      - mobility.md
      - extending.md
      - task-view.md
      - libraries.md
  - Environments:
      - environments/index.md
      - environments/single-cell.md
      - environments/partial-offloading.md
      - environments/energy-harvesting.md
      - environments/queueing.md
      - environments/ofdma.md
      - environments/multi-cell.md
      - environments/multi-task.md
      - environments/wireless-power.md
      - environments/edge-network.md
      - environments/bit-queues.md
      - environments/migration.md
      - environments/caching.md
      - environments/task-graph.md
  - Reference:
      - glossary.md
      - interface.md
      - tracks.md
      - raw-learners.md
      - agents.md
      - features.md
      - results.md
      - papers.md
      - performance.md
      - api.md

not_in_nav: /files/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_members_full_path: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            filters: public
