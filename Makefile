# Needs only Python 3.11 or later and make. The environment is built on first use.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

.PHONY: reproduce studies test lint package compat bench accuracy inventory ahead learning precision lock clean

reproduce: $(VENV)/.product ## every table and figure of the paper, in results/
	$(BIN)/newsvendor reproduce --out $(or $(OUT),results)

studies: $(VENV)/.product ## the studies of docs/experiments.md and docs/learning.md, in results/studies/
	for config in configs/studies/*.yaml; do \
		$(BIN)/newsvendor replicate $$config --digits 5 \
			--out results/studies/$$(basename $$config .yaml) || exit 1; \
	done
	$(BIN)/python benchmarks/learning.py published

test: $(VENV)/.tools
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4

lint: $(VENV)/.tools ## style, types and the import rule
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

package: $(VENV)/.tools ## install from a wheel and from git, with pip and uv, and run elsewhere
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/package

compat: $(VENV)/.tools ## the tests on each supported Python, and at the declared lower bounds
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/compat

bench: $(VENV)/.tools ## speed beside peers, into docs/evidence.md; DATA adds real sales
	$(BIN)/python benchmarks/speed.py $(if $(DATA),--data "$(DATA)")

accuracy: $(VENV)/.tools ## the adaptive model on the real sales in DATA, into docs/evidence.md
	$(BIN)/python benchmarks/accuracy.py "$(DATA)"

inventory: $(VENV)/.tools ## reorder and whole orders, on known optima and the real sales in DATA
	missed=0; run() { $(BIN)/python "$$@" || missed=1; }; \
	run benchmarks/allocation.py "$(DATA)"; \
	run benchmarks/intervals.py; \
	run -m benchmarks.buying; \
	run -m benchmarks.warehouse optima serial service real --data "$(DATA)"; \
	run benchmarks/inventory.py "$(DATA)"; \
	exit $$missed

ahead: $(VENV)/.tools ## forecast and reorder --projection: their speed, and the real sales in DATA
	$(BIN)/python benchmarks/ahead.py "$(DATA)"

learning: $(VENV)/.tools ## replicate over many periods, on its targets, into docs/learning.md
	$(BIN)/python benchmarks/learning.py

precision: $(VENV)/.tools ## errors against mpmath
	$(BIN)/python benchmarks/precision.py

lock: $(VENV)/.tools
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --no-header --quiet --output-file requirements.lock

clean:
	rm -rf $(VENV) benchmarks/.envs dist .*_cache .hypothesis

$(VENV)/.product: pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(INSTALL) ".[dask,test,dev]"
	touch $@
