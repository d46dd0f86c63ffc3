PYTHON ?= python3
DATA ?= data
BIN := .venv/bin
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# Python compiles the few modules that it imports, which is much quicker than pip compiling all of them.
unexport PYTHONDONTWRITEBYTECODE

# These tests compare numbers exactly, on the CPU. `test-gpu` has those for a GPU.
pytest test-quick test-release test-lowest: export CUDA_VISIBLE_DEVICES =

.PHONY: install demo docs test lint pytest benchmarks-quick benchmarks-speed benchmarks-gpu test-quick test-release test-gpu test-slurm test-lowest

install: .venv/installed

.venv/installed: requirements.txt setup.cfg
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-compile -r requirements-dev.txt
	touch $@

# The lowest versions that setup.cfg allows. On Linux that is a CUDA build of PyTorch, of several GB.
.venv-lowest/installed: setup.cfg requirements-dev.txt .ci/floors.py
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/floors.py > .venv-lowest/floors.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile -r .venv-lowest/floors.txt -e .
	touch $@

demo: .venv/installed
	$(BIN)/sigma-lightning demo --out demo

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

benchmarks-quick: .venv/installed-dev
	$(BIN)/python -m benchmarks run --tier quick --out results/quick
	$(BIN)/python -m benchmarks compare benchmarks/results/quick results/quick

benchmarks-speed: .venv/installed-dev
	$(BIN)/python -m benchmarks run --tier full --only release speed templates --data $(DATA) --out results/speed

benchmarks-gpu: .venv/installed-dev
	$(BIN)/python -m benchmarks run --tier gpu --out results/gpu

test: .venv/installed-dev
	$(MAKE) --jobs 2 lint docs pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

pytest: .venv/installed-dev
	$(BIN)/python $(PYTEST) -m "not release"

test-quick: .venv/installed-dev
	$(BIN)/python $(PYTEST) -m "not slow"

test-release: .venv/installed-dev
	$(BIN)/python $(PYTEST) -m release

test-gpu: .venv/installed-dev
	$(BIN)/python $(PYTEST) tests/gpu

test-slurm: .venv/installed-dev
	tests/slurm/cluster.sh $(BIN)/python -m pytest -q tests/slurm

# Old packages warn of each other's newer dependencies, which is no fault of this one.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/python $(PYTEST) -W ignore
