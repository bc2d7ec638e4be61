PYTHON ?= python3
BIN := .venv/bin
# The extra that brings CHOLMOD, as install-system-packages.sh found.
CHOLMOD = $(shell cat .venv/extra 2>/dev/null || echo cholmod)
PACKAGING := pyproject.toml setup.py sparselp/adapters/startup_hook.py sparselp/support/version.py
COMPILED_SOURCES := $(shell find sparselp -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
# Python is compiled to bytecode when it is first imported, since pip would take a minute to compile all of it.
INSTALL := $(BIN)/pip install -q --no-compile
unexport PYTHONDONTWRITEBYTECODE
SANITIZED := build/sanitize
SANITIZED_TESTS := $(addprefix tests/,test_properties.py test_family.py test_editing.py analysis/test_alternatives.py robustness proofs formats linalg logexp presolve vertex)
THREADED_TESTS := $(addprefix tests/,test_properties.py linalg/test_tasks.py logexp/test_lanes.py robustness/test_concurrency.py)
SEEDS ?= 2000

ifeq ($(shell uname),Darwin)
export SUITESPARSE_INCLUDE_DIR ?= $(shell brew --prefix suite-sparse 2>/dev/null)/include/suitesparse
export SUITESPARSE_LIBRARY_DIR ?= $(shell brew --prefix suite-sparse 2>/dev/null)/lib
endif

.PHONY: run build test test-conda test-newest test-slurm test-windows test-arm compile-macos lint sanitize sanitize-threads dev wheel clean

run: build
	$(BIN)/sparselp solve examples/supply_chain.lp

test: dev
	$(BIN)/pytest --numprocesses auto

test-conda test-newest:
	.ci/conda $(@:test-%=%)

test-windows test-arm:
	.ci/$(@:test-%=%)

compile-macos:
	.ci/macos

test-slurm: dev
	$(BIN)/pip install -q dask-jobqueue
	.ci/slurm $(BIN)/pytest tests/slurm

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(COMPILED_SOURCES))
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	@! grep -rh '__Pyx_WriteUnraisable("' build/cython || { echo "These noexcept functions can swallow an error."; exit 1; }

# The tests run in the build's own folder, so that they and their subprocesses import it. Python itself is not
# instrumented, so the runtime is preloaded, with the C++ library whose exceptions it intercepts.
sanitize: dev
	mkdir -p $(SANITIZED)
	SPARSELP_SANITIZE=address,undefined $(BIN)/python setup.py build --build-base $(SANITIZED) --build-lib $(SANITIZED)/lib \
		>$(SANITIZED)/log 2>&1 || { tail -50 $(SANITIZED)/log; exit 1; }
	cd $(SANITIZED)/lib && PYTHONPATH=$$PWD PYTHONMALLOC=malloc SPARSELP_SEEDS=$(SEEDS) \
		LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:verify_asan_link_order=0 UBSAN_OPTIONS=print_stacktrace=1 \
		$(abspath $(BIN))/pytest --numprocesses auto --capture=sys $(abspath $(SANITIZED_TESTS))

# The BLAS and OpenMP get one thread, since ThreadSanitizer cannot see how theirs synchronize. `setarch -R` turns
# off address randomization, which the runtime of older compilers cannot cope with.
sanitize-threads: dev
	mkdir -p $(SANITIZED)-threads
	SPARSELP_SANITIZE=thread $(BIN)/python setup.py build --build-base $(SANITIZED)-threads --build-lib $(SANITIZED)-threads/lib \
		>$(SANITIZED)-threads/log 2>&1 || { tail -50 $(SANITIZED)-threads/log; exit 1; }
	cd $(SANITIZED)-threads/lib && setarch -R env PYTHONPATH=$$PWD OPENBLAS_NUM_THREADS=1 OMP_THREAD_LIMIT=1 SPARSELP_SEEDS=200 \
		LD_PRELOAD="$$($(CXX) -print-file-name=libtsan.so)" TSAN_OPTIONS=halt_on_error=1 \
		$(abspath $(BIN))/pytest --capture=sys -k "threads" $(abspath $(THREADED_TESTS))

# The libraries are installed while sparselp is compiled.
build: .venv/installed-tools
	@$(MAKE) --no-print-directory --silent --jobs 2 .venv/installed .venv/compiled

dev: build
	@$(MAKE) --no-print-directory --silent .venv/installed-dev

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

.venv/installed-tools: pyproject.toml | $(BIN)/pip
	$(INSTALL) 'setuptools>=77' 'Cython>=3.1' 'numpy>=2.0'
	touch $@

# Only the modules whose sources have changed are compiled again, unless the flags may have changed too.
.venv/compiled: setup.py $(COMPILED_SOURCES)
	@echo "Compiling sparselp; the first time takes about two minutes."
	$(if $(filter setup.py,$?),rm -rf build/cython)
	$(BIN)/python setup.py build_ext --inplace >.venv/build.log 2>&1 || { tail -50 .venv/build.log; exit 1; }
	touch $@

.venv/installed: $(PACKAGING)
	SPARSELP_SKIP_COMPILING=1 $(INSTALL) -e '.[$(CHOLMOD)]'
	touch $@

.venv/installed-dev: $(PACKAGING)
	@echo "Installing the development tools in .venv."
	SPARSELP_SKIP_COMPILING=1 $(INSTALL) -e '.[$(CHOLMOD),dev]'
	touch $@
