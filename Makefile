# Each target sets up all that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
WITH_CMDSTAN := PANDALUS_CACHE="$(CURDIR)/.venv/pandalus-cache"

.PHONY: demo test quick lint toolchain browser bench

demo: .venv/installed
	$(BIN)/pandalus surplus skagerrak --out skagerrak-run --overwrite
	$(BIN)/pandalus advise skagerrak-run --no-report

test: lint toolchain browser
	$(WITH_CMDSTAN) $(BIN)/pytest

# Without C++ builds, full-length fits or a browser.
quick: lint
	$(BIN)/pytest -m "not cmdstan and not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: toolchain
	@sh scripts/need.sh jags
	$(WITH_CMDSTAN) $(BIN)/python scripts/benchmark.py

toolchain: .venv/installed-dev
	@sh scripts/need.sh g++
	$(WITH_CMDSTAN) $(BIN)/pandalus cmdstan install --from-pypi

browser:
	@sh scripts/need.sh chromium

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
