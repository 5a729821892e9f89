# Each target sets up what it needs in .venv. Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# For the two ends of the range of versions: where their environments go, the extras that they
# hold, and what pytest is given.
OLDEST ?= build/oldest
NEWEST ?= build/newest
EXTRAS ?= test
TESTS ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: curve test lint docs test-heavy test-oldest test-newest fuzz bench clean

curve: .venv/installed
	$(BIN)/mixent mi --model fading:40 -c qpsk --snr -10:2:30 --seed 1 --plot curve.png

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	rm -rf build/site
	$(BIN)/sphinx-build -q --fail-on-warning --conf-dir docs/site docs build/site
	@echo "Open build/site/index.html"

test-heavy: .venv/installed-peers
	$(BIN)/pytest -q -m heavy

test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install -q -c $(OLDEST)/constraints.txt -e '.[$(EXTRAS)]'
	NUMBA_CACHE_DIR=$(abspath $(OLDEST))/numba $(OLDEST)/bin/pytest -q $(TESTS)

test-newest:
	$(PYTHON) -m venv $(NEWEST)
	$(NEWEST)/bin/python -m pip install -q --upgrade --upgrade-strategy eager -e '.[$(EXTRAS)]'
	NUMBA_CACHE_DIR=$(abspath $(NEWEST))/numba $(NEWEST)/bin/pytest -q $(TESTS)

fuzz: .venv/installed-dev
	nice -n 19 $(BIN)/python -m tests.files.fuzz $(PARSERS)

disguises: .venv/installed-dev
	$(BIN)/python -m tests.disguise $(PROBLEMS)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(SECTIONS)

clean:
	find src -name '*.nb[ci]' -delete

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@

.venv/installed-docs: .venv/installed
	$(BIN)/python -m pip install -q -e '.[docs]'
	touch $@

.venv/installed-peers: .venv/installed-dev benchmarks/requirements.txt
	$(BIN)/python -m pip install -q -r benchmarks/requirements.txt
	touch $@
