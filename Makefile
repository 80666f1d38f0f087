PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# These run a second time with workers that are started as on Windows and macOS.
PROCESS_TESTS := tests/auditor/test_bad_plugins.py tests/auditor/test_outputs.py tests/auditor/test_scale.py \
	-k "failures_name or printing or reader_dies or worker_reads or dask_cluster"

.PHONY: demo test test-all lint bench

# The audit finds a manipulation, which is exit code 1. Any other outcome fails the demo.
demo: $(VENV)/.product
	$(BIN)/auditor audit largest-stable -g 3 -n 1..5 -t 2 -u 3; test $$? -eq 1

test: $(VENV)/.development
	$(BIN)/python -m pytest -q -n 2 --dist worksteal $(ALL)
	AUDITOR_START_METHOD=spawn $(BIN)/python -m pytest -q -n 2 $(ALL) $(PROCESS_TESTS)

test-all: ALL := --all
test-all: test

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.development: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[test,lint]"
	touch $@ $(VENV)/.product
