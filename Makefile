PYTHON ?= python3
BIN := .venv/bin
# Tests often wait for a child, so three processes fill two cores. The libraries' own threads would
# only get in their way. Collecting the tests is twice as fast if pytest may keep its bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 $(BIN)/pytest --numprocesses=3 --dist=worksteal

.PHONY: demo test lint bench trials cpus integrity soak fuzz arm vivid basilisk

demo: .venv/installed
	$(BIN)/peewit demo

test: .venv/installed-dev
	$(BIN)/python -m tests.support.warm
	$(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/pytest bench --benchmark-columns=median,max,rounds --benchmark-sort=name

trials: .venv/installed-dev
	$(PYTEST) -m trial -rP

cpus: .venv/installed-dev
	$(BIN)/python -m tests.support.warm x86-64 cortex-a53 cortex-a9
	$(PYTEST) -m $@ -rP

integrity: .venv/installed-dev
	$(BIN)/python -m tests.support.warm
	OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 $(BIN)/pytest -m $@ -s tests/long

soak fuzz: .venv/installed-dev
	$(BIN)/pytest -m $@ -s tests/long

arm: .venv/installed-dev .arm/installed
	$(BIN)/pytest -m arm -s tests/long

vivid: .venv/installed-dev
	tests/long/run-with-vivid .vivid $(BIN)/pytest -q -m vivid -p no:cacheprovider tests/long/test_vivid.py

# Basilisk holds some libraries at older releases, so it has an environment of its own.
basilisk: .basilisk/installed
	.basilisk/bin/pytest tests/examples/test_basilisk.py -m '$(MARKS)' -rP

.basilisk/installed: pyproject.toml
	$(PYTHON) -m venv .basilisk
	.basilisk/bin/python -m pip install --quiet --editable '.[basilisk,bench]' hypothesis
	touch $@

.arm/installed: tests/long/make-arm-root pyproject.toml | .venv/installed-dev
	tests/long/make-arm-root .arm
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
