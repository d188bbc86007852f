# The static checks of CI, before each commit. Turn them on with: scripts/run pre-commit install
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff check
        entry: scripts/check lint
        language: system
        pass_filenames: false
        always_run: true
      - id: format
        name: ruff format
        entry: scripts/check format
        language: system
        pass_filenames: false
        always_run: true
      - id: imports
        name: lint-imports
        entry: scripts/check imports
        language: system
        pass_filenames: false
        always_run: true
      - id: types
        name: mypy
        entry: scripts/check types
        language: system
        pass_filenames: false
        always_run: true
