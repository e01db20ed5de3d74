PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev

.PHONY: demo test lint

demo: $(VENV)/installed
	$(VENV)/bin/spiel-kron solve games/river.toml

test: $(VENV)/installed-dev
	$(VENV)/bin/pytest -n auto --maxprocesses 4

lint: $(VENV)/installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet -e ".[$(EXTRAS)]"
	touch $@ $(VENV)/installed
