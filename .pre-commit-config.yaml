# These run the tools of the active environment, so they are the versions that CI's checks would use.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: import-contracts
        name: import contracts
        entry: lint-imports
        language: system
        types: [python]
        pass_filenames: false
