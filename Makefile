PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST_JOBS ?= --numprocesses auto --maxprocesses 4 --dist worksteal

OLDEST := .venv-oldest
OLDEST_TESTS := tests/release tests/portfolio tests/wattfolio tests/test_docs.py tests/test_printed_commands.py \
	$(addprefix tests/backtest/,ingest study results/test_run_folder.py workflows/test_sweeps.py inputs/test_time.py \
	report/test_figures.py report/test_files.py)
STUDIES ?= 2000

.PHONY: demo test test-oldest invariants lint

demo: $(VENV)/.demo
	$(BIN)/wattfolio demo

test: $(VENV)/.test
	@$(BIN)/python -m compileall -q uncertainty portfolio backtest wattfolio  # once, for the processes that tests start
	$(BIN)/python -m pytest $(PYTEST_JOBS)

test-oldest: $(OLDEST)/.test
	$(OLDEST)/bin/python -m pytest $(PYTEST_JOBS) -W ignore::DeprecationWarning -k "not benchmark_loads" $(OLDEST_TESTS)

invariants: $(VENV)/.test
	$(BIN)/python -m tests.invariants --studies $(STUDIES)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

$(VENV)/.created:
	@$(PYTHON) -c "import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		'Wattfolio needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12')"
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.demo: $(VENV)/.created pyproject.toml constraints.txt
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.created pyproject.toml constraints.txt
	$(INSTALL) --editable ".[$*]"
	@touch $@

# Each dependency at its lower bound. Their wheels are for Python 3.11 and 3.12.
$(OLDEST)/.test: pyproject.toml constraints.txt .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py requirements > $(OLDEST)/requirements.txt
	$(PYTHON) .ci/oldest.py constraints > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		--requirement $(OLDEST)/requirements.txt --constraint $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	@touch $@
