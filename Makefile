PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The development install leaves bytecode to be compiled on first use, so it must be allowed to stay.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint figures clean

demo: $(VENV)/installed
	$(BIN)/echelon demo --out out/demo

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: $(VENV)/installed-dev
	$(BIN)/python -m analysis

clean:
	rm -rf $(VENV) out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	touch $@ $(VENV)/installed
