PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo quick test lint cluster install-test bench dbt generated install

demo: install
	@$(BIN)/pjm-settle demo

# The tests that start no dbt, process or browser.
quick: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal --quick

# One of the three workers spends most of its time waiting for Dagster's daemon.
test: $(VENV)/.dev
	$(BIN)/pytest -n 3 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/sqlfluff lint dbt_project/models dbt_project/tests
	$(BIN)/lint-imports

# Starts Postgres, Redis and two workers on loopback, runs a backfill, and stops them.
cluster: $(VENV)/.cluster
	$(BIN)/pytest -m cluster -s tests/cluster

install-test: $(VENV)/.dev
	$(BIN)/pytest -m install tests/test_install.py

bench: install
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/commands.py
	$(BIN)/python benchmarks/one_day.py
	$(BIN)/python benchmarks/workbench.py

# Stages the demo in dbt_project/target, after which dbt's own commands work in dbt_project.
dbt: install
	$(BIN)/python -c "from pathlib import Path; from pjm_settle.demo import write_inputs; write_inputs(Path('dbt_project/target/demo'))"
	$(BIN)/pjm-settle stage dbt_project/target/demo/inputs dbt_project
	cd dbt_project && $(abspath $(BIN))/dbt build && $(abspath $(BIN))/dbt docs generate

# Rewrites the manual's reference tables, and dbt's list of families, from the declarations.
generated: install
	$(BIN)/python tools/generate.py

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 14) else "Python 3.11 to 3.13 is needed: set PYTHON.")'
	@test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@echo "Installing pinned dependencies into $(VENV). This takes a few minutes, once."
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.cluster: $(VENV)/.%: $(VENV)/.installed
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,$*]'
	@touch $@
