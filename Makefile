PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint pages docs

demo: .venv/installed
	$(BIN)/fswsim run agile-slew

# Hundreds of tests start a process, which would else parse the sources if Python keeps no bytecode.
test: .venv/installed
	$(BIN)/python -m compileall -q scheduler fsw plant fswsim
	$(BIN)/pytest -n 2 --dist worksteal -q

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pages of the manual that are generated.
pages: .venv/installed
	$(BIN)/python -m validation
	$(BIN)/python docs/write_reference.py

# The manual as a site, in site/index.html. Any warning fails it.
docs: .venv/installed
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs site

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
