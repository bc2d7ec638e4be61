PYTHON ?= python3
BIN := .venv/bin
BUILD_INPUTS := pyproject.toml setup.py pyomo_plugin/startup_hook.py $(shell find sparselp -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

ifeq ($(shell uname),Darwin)
export SUITESPARSE_INCLUDE_DIR ?= $(shell brew --prefix suite-sparse 2>/dev/null)/include/suitesparse
export SUITESPARSE_LIBRARY_DIR ?= $(shell brew --prefix suite-sparse 2>/dev/null)/lib
endif

.PHONY: run test lint dev clean

run: .venv/installed
	$(BIN)/sparselp solve examples/supply_chain.lp

test: dev
	$(BIN)/pytest

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(BUILD_INPUTS))
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

dev: .venv/installed-dev

clean:
	rm -rf .venv build dist *.egg-info
	find sparselp -name '*.so' -delete

$(BIN)/pip:
	sh install-system-packages.sh $(PYTHON)
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Building sparselp in .venv; this takes a minute or two."
	$(BIN)/pip install -q -e '.[cholmod]'
	touch $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Building sparselp with its development tools in .venv; this takes a minute or two."
	$(BIN)/pip install -q -e '.[cholmod,dask,plot,dev]'
	touch $@ .venv/installed
