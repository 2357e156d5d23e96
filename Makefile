PYTHON ?= python3
VENV ?= .venv
LOWEST ?= build/lowest
BOUNDS ?= build/bounds
TESTS ?= -n auto --dist loadgroup
BIN := $(VENV)/bin
INSTALL := -m pip install --quiet --no-compile --disable-pip-version-check
PIP := $(BIN)/python $(INSTALL) -c constraints.txt
# glibc then overwrites freed memory, so a kernel that reads it fails every time. It would spare
# the small blocks in its thread cache, so that is off. Arrays of up to 32 MB stay in its heap,
# which spares the tests many page faults.
TEST_ENV := OMP_NUM_THREADS=1 MALLOC_PERTURB_=165 GLIBC_TUNABLES=glibc.malloc.tcache_count=0 \
	MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456

# The install compiles no byte code, so the first import must be free to keep it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-slow test-quick test-bounds test-lowest lint

demo: $(VENV)/.installed
	$(BIN)/mec-gym benchmark

docs: $(VENV)/.installed-dev
	NO_MKDOCS_2_WARNING=1 PATH=$(abspath $(BIN)):"$$PATH" $(BIN)/mkdocs build --strict

test: $(VENV)/.installed-dev
	$(TEST_ENV) $(BIN)/python -m pytest -q -m "not slow" $(TESTS)

# The trainings, reproductions and other long tests, which `test` leaves out.
test-slow: $(VENV)/.installed-dev
	$(TEST_ENV) $(BIN)/python -m pytest -q -m slow $(TESTS)

# The environments and the contract that they and all policies keep. Nothing is trained.
test-quick: $(VENV)/.installed-dev
	$(TEST_ENV) $(BIN)/python -m pytest -q -m "not slow" $(TESTS) tests/mec_gym tests/contract \
		-k "not test_processes and not test_kernel_cache"

# All tests with every index in every kernel checked. Those kernels are slower, so they are cached apart.
test-bounds: $(VENV)/.installed-dev
	$(TEST_ENV) NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(abspath $(BOUNDS))/numba $(BIN)/python -m pytest -q $(TESTS)

# All tests on the lowest versions that pyproject.toml allows, but for torch, which stays pinned.
# The recipes' libraries need newer ones, so they are left out.
test-lowest: $(LOWEST)/.installed
	$(TEST_ENV) NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/python -m pytest -q \
		--ignore tests/test_libraries.py $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mec-gym needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	$(PIP) torch
	$(PIP) -e .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(PIP) -e ".[dev,docs,libraries]"
	$(PIP) --no-deps tianshou
	touch $@

$(LOWEST)/.installed: pyproject.toml constraints.txt .ci/floors.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python $(INSTALL) -c constraints.txt torch
	$(LOWEST)/bin/python $(INSTALL) -c $(LOWEST)/floors.txt -e ".[dev]"
	touch $@
