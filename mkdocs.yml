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
  - concepts.md
  - what-a-result-shows.md
  - Tutorials:
      - tutorials/first-agent.md
      - tutorials/log-to-decision.md
      - tutorials/replay-a-log.md
  - How-to guides:
      - how-to/install.md
      - how-to/write-a-policy.md
      - how-to/enter-the-suite.md
      - how-to/train.md
      - how-to/use-other-libraries.md
      - how-to/fit-a-log.md
      - how-to/fit-reservations.md
      - how-to/plan-for-today.md
      - how-to/fit-trips.md
      - how-to/run-a-sweep.md
  - Reference:
      - reference/environment-ids.md
      - reference/dynamics.md
      - reference/instance-file.md
      - reference/reservations.md
      - reference/trips.md
      - reference/forecast-error.md
      - reference/start.md
      - reference/replays.md
      - reference/policies.md
      - reference/bounds.md
      - reference/suite.md
      - reference/real-suite.md
      - reference/advice.md
      - reference/reports.md
      - reference/logs.md
      - reference/models.md
      - reference/api.md
  - Background:
      - background/results.md
      - background/paper.md
      - background/planners.md
      - background/learners.md
      - background/bounds.md
      - background/fitting.md
      - architecture.md
