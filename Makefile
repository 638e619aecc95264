PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
LOWEST := .venv-lowest

.PHONY: demo test lint test-lowest

demo: $(INSTALLED)
	$(BIN)/rsp solve instances --out results --time-limit 60

test: $(INSTALLED)
	$(BIN)/python -c "import rsp; rsp.compile_kernels()"
	$(BIN)/pytest -q -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The tests, with each dependency at the lowest version that pyproject.toml allows. Gurobi is the
# exception: the free licence in its version 12 has expired.
test-lowest: export NUMBA_CACHE_DIR := $(abspath $(LOWEST))/kernels
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -c "import rsp; rsp.compile_kernels()"
	$(LOWEST)/bin/pytest -q -n 2

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml | grep -oE '[a-z0-9-]+>=[0-9.]+' \
		| sed 's/>=/==/; s/gurobipy==12/gurobipy==13/' > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet -r $(LOWEST)/lowest.txt --editable ".[dev]"
	touch $@

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
