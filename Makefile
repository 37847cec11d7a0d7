PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest stress lint docs tutorial bench

demo: .venv/has-base
	$(BIN)/boxhull analyze examples/markets.lp
	@echo
	$(BIN)/boxhull solve examples/markets.lp

test: .venv/has-test
	$(BIN)/pytest -q -n 2 --dist worksteal

# The same tests on the lowest version of each package that pyproject.toml allows.
test-lowest: | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install -q --python .venv-lowest --resolution lowest-direct -e '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/kernels .venv-lowest/bin/pytest -q -n 2 --dist worksteal

# Random problems against the exact oracle. ARGS=--help lists the options.
stress: .venv/has-test
	$(BIN)/python -m tests.stress $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site.
docs: .venv/has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# Renews the tutorial's figures and printed output from its own code.
tutorial: .venv/has-test
	$(BIN)/python -m tests.tutorial

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -e '.$(if $(filter-out base,$*),[$*])'
	@touch $@
