# The hooks use the pinned tools in .venv: run `make install`, then `.venv/bin/pre-commit install`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: jupytext
        name: keep notebook pairs in sync
        entry: .venv/bin/jupytext --sync
        language: system
        files: ^notebooks/[0-9].*\.(py|ipynb)$
