# Every target sets up what it needs; only Python 3.11 or later must be installed.
# ARGS is passed on, as in: make test ARGS="tests/engine -x"

PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Quix Streams pins an older confluent-kafka than ours, so the benchmark runs it from here.
QUIX := $(VENV)/quix
QUIX_VERSION := 3.28.1

.PHONY: help demo test lint format bench chaos constraints

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

demo: $(VENV)/.run ## Watch the whole pipeline run on a local Kafka
	@$(BIN)/ofd-stream demo $(ARGS)

test: $(VENV)/.dev ## Run the tests
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev ## Format the code and sort its imports
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

bench: $(VENV)/.bench $(QUIX)/.$(QUIX_VERSION) ## Measure speed on a local Kafka
	QUIX_PYTHON=$(QUIX)/bin/python $(BIN)/python -m benchmarks.stream $(ARGS)

chaos: $(VENV)/.run ## Inject faults under load and check that no record is lost
	$(BIN)/python -m benchmarks.chaos $(ARGS)

constraints: | $(BIN)/python ## Pin what pyproject.toml needs; ARGS=--upgrade moves the pins
	$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --quiet \
		--no-annotate --custom-compile-command "make constraints" -o constraints.txt $(ARGS)

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed: make PYTHON=/path/to/it" >&2; exit 1; }
	@$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing ofd-stream into $(VENV) (a minute or two, once)" >&2
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing ofd-stream[$*] into $(VENV) (a minute or two, once)" >&2
	@$(INSTALL) --editable ".[$*]"
	@touch $@ $(VENV)/.run

$(QUIX)/.$(QUIX_VERSION): | $(BIN)/python
	$(BIN)/python -m venv $(QUIX)
	$(QUIX)/bin/python -m pip install --quiet --disable-pip-version-check quixstreams==$(QUIX_VERSION)
	@touch $@
