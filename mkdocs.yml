# The manual as a site. `scripts/check site` builds it into site/, and any warning fails the build.
site_name: h2decomp
site_description: Size and hedge green hydrogen plants under uncertainty, to a certified optimum
strict: true
use_directory_urls: false # so that the pages also open straight from the disk
hooks: [scripts/site_hooks.py]
watch: [CONTRIBUTING.md, examples, h2decomp, models, scenarios]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme's fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: teal }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal }
extra_css: [site.css]
extra:
  generator: false

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
  - How-to guides:
      - notebooks.md
      - importing.md
      - generating.md
      - contracts.md
      - phases.md
      - experiments.md
      - reports.md
      - operating.md
      - finance.md
      - price-game.md
      - own-components.md
      - own-models.md
      - smps.md
      - clusters.md
      - contributing.md
  - Explanation:
      - concepts.md
      - model.md
      - architecture.md
      - interior-point.md
      - papers.md
      - benchmarks.md
  - Reference:
      - reference.md
      - python-api.md
      - scenarios.md
      - portals.md
      - study-keys.md
      - recipe-keys.md
      - game-keys.md
      - formats.md
      - glossary.md
