site_name: rental-env
strict: true
theme: readthedocs
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            heading_level: 3
            docstring_options:  # an Instance takes its fields as keywords
              warn_unknown_params: false
              warn_missing_types: false
nav:
  - index.md
  - Tutorials:
      - tutorial-agent.md
      - tutorial-log.md
  - The problem:
      - environments.md
      - environment.md
      - instance-file.md
      - reservations.md
      - trips.md
      - forecast-error.md
      - fitting.md
      - fitting-reservations.md
      - fitting-trips.md
  - Policies:
      - policies.md
      - own-agents.md
      - training.md
  - Experiments:
      - suite.md
      - reports.md
      - sweeps.md
      - results.md
      - paper.md
  - api.md
  - architecture.md
