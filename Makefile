PYTHON ?= python3
VENV ?= .venv
LOWEST ?= build/lowest
TESTS ?= -n auto --dist loadgroup
BIN := $(VENV)/bin
INSTALL := -m pip install --quiet --no-compile --disable-pip-version-check
PIP := $(BIN)/python $(INSTALL) -c constraints.txt

# The install compiles no byte code, so the first import must be free to keep it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint

demo: $(VENV)/.installed
	$(BIN)/mec-gym benchmark

test: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist loadgroup

# The tests on the lowest versions that pyproject.toml allows, but for torch, which stays pinned.
# The recipes' libraries need newer ones, so they are left out.
test-lowest: $(LOWEST)/.installed
	OMP_NUM_THREADS=1 NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/python -m pytest -q \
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
	$(PIP) -e ".[dev,libraries]"
	$(PIP) --no-deps tianshou
	touch $@

$(LOWEST)/.installed: pyproject.toml constraints.txt .ci/floors.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python $(INSTALL) -c constraints.txt torch
	$(LOWEST)/bin/python $(INSTALL) -c $(LOWEST)/floors.txt -e ".[dev]"
	touch $@
