site_name: macrozoo
site_description: Macroeconometric models of regions and monetary policy
strict: true
use_directory_urls: false  # so that the built site opens from a folder, with no server

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, toc.follow]

hooks: [docs/hooks/equations.py, docs/hooks/notebooks.py]
exclude_docs: hooks/
extra_css: [extra.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            filters:  # What a model implements for the library's sake is described once, under Model.
              - "!^_"
              - "!^(result_coords|result_options|data_groups|from_result|replicate)$"
              - "!^(scorable_rows|predictive_densities|null_residuals|block_bootstrap)$"
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
            show_root_heading: true
            show_root_full_path: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Read files: files.md
      - Pass tables and dates: tables.md
      - Download and transform data: services.md
      - Use FRED and urls: fred.md
      - Run a study: studies.md
      - Read and reuse a report: reports.md
      - Study national series: svar_study.md
      - Identify shocks in a study: study_identification.md
      - Identify shocks: identification.md
      - Analyse a VAR: toolkit.md
      - Check a VAR by local projections: local_projections.md
      - Draw maps: maps.md
      - Compare models: comparing.md
      - Check and save results: results.md
      - Run large models: scale.md
      - Extend macrozoo: add_a_model.md
  - Models:
      - svar.md
      - pooled_regions.md
      - bma.md
      - spatial_svar.md
      - dynamic_factor.md
      - hierarchical_factor.md
      - ms_dsge.md
  - Notebooks:  # docs/hooks/notebooks.py makes these pages
      - notebooks/regional_policy.md
      - notebooks/pooled_regions.md
      - notebooks/spatial_spillovers.md
      - notebooks/common_shock.md
      - notebooks/local_markets.md
      - notebooks/passthrough.md
      - notebooks/identifying_shocks.md
      - notebooks/comparing_posteriors.md
      - notebooks/extending_a_model.md
      - notebooks/adding_a_scheme_and_a_model.md
  - API reference:
      - reference/models.md
      - reference/var.md
      - reference/regions.md
      - reference/factors.md
      - reference/switching.md
      - reference/results.md
      - reference/data.md
      - reference/transforms.md
      - reference/plots.md
      - reference/studies.md
      - reference/extending.md
  - The project:
      - calibration.md
      - replications.md
      - benchmarks.md
      - development.md
