site_name: hsi-nlrt
hooks: [docs/site.py]
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: README.md
  - Tutorial: docs/tutorial.md
  - How to:
      - docs/how-to/own-files.md
      - docs/how-to/labels.md
      - docs/how-to/labelling-page.md
      - docs/how-to/reading-a-report.md
      - docs/how-to/poor-map.md
      - docs/how-to/assess.md
      - docs/how-to/many-scenes.md
      - docs/how-to/laboratory-scans.md
      - docs/how-to/next-scene.md
      - docs/how-to/library.md
      - docs/how-to/heights-and-objects.md
      - docs/examples.md
  - Look up:
      - docs/glossary.md
      - docs/inputs.md
      - docs/reruns.md
      - docs/library-formats.md
      - docs/reference.md
      - docs/options.md
      - Python: docs/api.md
      - docs/large-scenes.md
  - Background:
      - docs/method.md
      - docs/evaluation.md
      - docs/test-scenes.md
      - docs/performance.md
      - reports/reference/README.md
  - For developers:
      - CONTRIBUTING.md
      - docs/architecture.md
