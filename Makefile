PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint fuzz bench

demo: .venv/installed
	@log=logs/demo-$$(date +%Y%m%d-%H%M%S); \
	set -e; \
	echo edgeveil run --graph karate --values normal:50,10 --curious 0 --tap all --seed 1; \
	$(BIN)/edgeveil run --graph karate --values normal:50,10 --curious 0 --tap all --seed 1 --out $$log; \
	$(BIN)/edgeveil report $$log

test: .venv/installed-test
	$(BIN)/pytest -q -rs -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-test
	$(BIN)/pytest -q -rs -n 2 --dist worksteal -m slow

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

fuzz: .venv/installed-test
	$(BIN)/python tests/random_scenarios.py 4000
	$(BIN)/python tests/random_claims.py 4000
	$(BIN)/python tests/random_readings.py 1000
	$(BIN)/python tests/random_files.py 10000
	$(BIN)/python tests/random_mechanisms.py 400
	PYTHONPATH=tests $(BIN)/python tests/agents/test_later_rivals.py
	$(BIN)/python tests/random_protocols.py 10000

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run_all.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[crypto]'
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
