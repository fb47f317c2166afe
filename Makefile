PYTHON ?= python3
BIN := .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal
unexport PYTHONDONTWRITEBYTECODE # the tests start Python hundreds of times

.PHONY: demo compile test test-slow test-bounds test-lowest lint signatures

demo: .venv/.installed
	$(BIN)/longword demo

# Once, or every worker and every process that a test starts would compile the same code.
compile: .venv/.installed-dev
	$(BIN)/longword compile

test: compile
	$(PYTEST) -m 'not slow'

test-slow: compile
	$(PYTEST) -m slow

# Unoptimised, because compiling is most of its time.
test-bounds: .venv/.installed-dev
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 $(PYTEST) -m 'vector or damage'

# All the tests, with the lowest version of each library that pyproject.toml allows.
test-lowest: BIN := .venv/lowest/bin
test-lowest: .venv/lowest/.installed
	$(PYTEST)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

signatures: .venv/.installed-dev
	$(BIN)/python -m tests.kernels.compilation.every_search -write

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(INSTALL) '.[dev]'
	touch $@

.venv/lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	grep -oE '"[a-z][][a-z0-9-]*>=[0-9.]+' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(@D)/pins.txt
	$(INSTALL) '.[dev]' --constraint $(@D)/pins.txt
	touch $@
