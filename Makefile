PYTHON ?= python3
BIN := .venv/bin

# Python compiles the few modules that it imports, which is much quicker than pip compiling all of them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test

install: .venv/installed

.venv/installed: requirements.txt setup.cfg
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-compile -r requirements-dev.txt
	touch $@

demo: .venv/installed
	$(BIN)/sigma-lightning demo --out demo

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal
