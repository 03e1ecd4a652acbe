# Each target sets up what it needs in .venv. To choose the interpreter: make PYTHON=python3.13 ...
PYTHON ?= python3
VENV := .venv
VENV_PYTHON := $(VENV)/bin/python
INSTALL := $(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test ui dev kernels

# The `quick` experiment; the last line is the report's path.
run: $(VENV)/.installed
	@$(VENV_PYTHON) -m ccmlbp_linopy run quick

ui: $(VENV)/.installed
	@$(VENV_PYTHON) -m ccmlbp_linopy ui

test: kernels
	$(VENV_PYTHON) -m pytest -q -n 2 --dist worksteal --durations 10

dev: $(VENV)/.installed-dev

# Compiled once here, rather than by each test process.
kernels: dev
	@$(VENV_PYTHON) -c "from ccmlbp_linopy.solving import load_method; load_method('auto')"
	@$(VENV_PYTHON) -c "from ccmlbp_linopy.loading.warm_up import compile_kernels; compile_kernels()"

$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing into $(VENV); the first time takes a minute or two." >&2
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing into $(VENV), with the development tools; the first time takes a minute or two." >&2
	@$(INSTALL) --editable '.[dask,dev]'
	@for solver in cplex gurobipy pyscipopt; do $(INSTALL) --only-binary $$solver $$solver \
		|| echo "$$solver could not be installed here; its tests will be skipped." >&2; done
	@touch $@ $(VENV)/.installed

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Python 3.11 or later is needed, but '$(PYTHON) -V' says: $$($(PYTHON) -V 2>&1)" >&2; \
		echo "Name a newer one, as in: make PYTHON=python3.13 $(MAKECMDGOALS)" >&2; exit 1; }
	@$(PYTHON) -m venv $(VENV)
