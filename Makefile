PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# An install compiles these, and a solve refuses code that is older than they are.
KERNELS := $(wildcard yardcp/solver/*/*_kernel.py building/*.py) $(addprefix yardcp/solver/,problem/data.py problem/packed.py run/native.py)

.PHONY: demo desk test lint benchmarks translations

demo: $(VENV)/core-installed
	$(BIN)/yardcp solve instances/small.json

desk: $(VENV)/desk-installed
	mkdir -p build
	$(BIN)/yardcp desk instances/busy-040-all-rules.json --start 06:00 --store build/example.desk $(ARGS)

test: $(VENV)/dev-installed
	$(BIN)/python -m pytest

lint: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(VENV)/dev-installed
	$(BIN)/python -m benchmarks $(ARGS)

# Run it after changing a message, fill in the new entries of the .po file, and run it again.
translations: $(VENV)/dev-installed
	mkdir -p build
	$(BIN)/pybabel -q extract -k later -k plural:1,2 --no-location --project yardcp -o build/yardcp.pot yardcp
	$(BIN)/pybabel -q update -i build/yardcp.pot -d yardcp/locale -D yardcp --no-fuzzy-matching --ignore-obsolete --ignore-pot-creation-date -w 120
	$(BIN)/pybabel -q compile -d yardcp/locale -D yardcp

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/core-installed: pyproject.toml constraints.txt $(KERNELS) | $(BIN)/python
	$(PIP) --editable .
	touch $@

$(VENV)/desk-installed: pyproject.toml constraints.txt $(KERNELS) | $(BIN)/python
	$(PIP) --editable ".[desk]"
	touch $@ $(VENV)/core-installed

$(VENV)/dev-installed: pyproject.toml constraints.txt $(KERNELS) | $(BIN)/python
	$(PIP) --editable ".[dev]"
	touch $@ $(VENV)/core-installed $(VENV)/desk-installed
