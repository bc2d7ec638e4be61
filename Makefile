PYTHON ?= python3
BIN := .venv/bin
# The extra that brings CHOLMOD, as install-system-packages.sh found.
CHOLMOD = $(shell cat .venv/extra 2>/dev/null || echo cholmod)
BUILD_INPUTS := pyproject.toml setup.py pyomo_plugin/startup_hook.py $(shell find sparselp -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

ifeq ($(shell uname),Darwin)
export SUITESPARSE_INCLUDE_DIR ?= $(shell brew --prefix suite-sparse 2>/dev/null)/include/suitesparse
export SUITESPARSE_LIBRARY_DIR ?= $(shell brew --prefix suite-sparse 2>/dev/null)/lib
endif

.PHONY: run test lint dev wheel clean

run: .venv/installed
	$(BIN)/sparselp solve examples/supply_chain.lp

test: dev
	$(BIN)/pytest --numprocesses auto

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(BUILD_INPUTS))
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

dev: .venv/installed-dev

# The tools get an environment of their own, since a wheel needs no SuiteSparse.
wheel:
	rm -rf build/wheel
	$(PYTHON) -m venv build/wheel/tools
	build/wheel/tools/bin/pip install -q build auditwheel patchelf
	@echo "Building the wheel; this takes a few minutes."
	build/wheel/tools/bin/python -m build --outdir build/wheel . >build/wheel/log 2>&1 || { tail -50 build/wheel/log; exit 1; }
	PATH="$(abspath build/wheel/tools/bin):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

clean:
	rm -rf .venv build dist *.egg-info
	find sparselp -name '*.so' -delete

$(BIN)/pip:
	extra=$$(sh install-system-packages.sh $(PYTHON)) && $(PYTHON) -m venv .venv && echo $$extra >.venv/extra

.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Building sparselp in .venv; this takes a few minutes."
	$(BIN)/pip install -q -e '.[$(CHOLMOD)]'
	touch $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Building sparselp with its development tools in .venv; this takes a few minutes."
	$(BIN)/pip install -q -e '.[$(CHOLMOD),dev]'
	touch $@ .venv/installed
