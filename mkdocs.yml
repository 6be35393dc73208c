# The site, which Zensical builds: make docs
site_name: dasp
site_description: The exponents of avalanches, with error bars that you can quote
site_dir: build/site
use_directory_urls: false  # so that the pages open from a disk
exclude_docs: |
  *.py
  __pycache__

theme:
  font: false  # the site loads nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
markdown_extensions:
  - site_markdown
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Start:
      - The idea: index.md
      - tutorial.md
      - tools.md
      - Examples:
          - examples/1_first_exponent.md
          - examples/2_data_collapse.md
          - examples/3_holes.md
          - examples/4_correlations.md
          - examples/5_own_table.md
          - examples/6_own_rule.md
          - examples/7_two_models.md
  - Do a task: [models.md, undirected.md, own-rule.md, other-codes.md, cluster.md, paper.md, python.md, exact.md]
  - Understand a method: [statistics.md, fits.md, hedging.md, theory.md, architecture.md]
  - Check the results: [trust.md, performance.md, reproduction.md, oslo-and-manna.md, manna.md]
  - Look something up:
      [commands.md, warnings.md, reading.md, json.md, file-format.md, reference.md, contributing.md]
