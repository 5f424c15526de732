PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

STUDIES ?= 2000

.PHONY: demo test invariants lint

demo: $(VENV)/.demo
	$(BIN)/wattfolio demo

test: $(VENV)/.test
	@$(BIN)/python -m compileall -q uncertainty portfolio backtest  # once, for the processes that tests start
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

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
