# Needs Python 3.11 or newer. Everything is installed into .venv, on first use and when pyproject.toml changes.
#
#   make run     S3 on :9000, console on :9002   make run ARGS="--workers 2"
#   make test    run the tests                   make test ARGS="tests/config -x"
#   make check   lint, check types, layers and generated code
#   make format  let ruff mend what it can

VENV ?= .venv
BIN := $(VENV)/bin
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run install test check format clean

run: install
	@exec $(BIN)/s3gw serve --console-listen 127.0.0.1:9002 $(ARGS)

install: $(VENV)/installed

test: $(VENV)/installed-dev
	$(BIN)/pytest $(ARGS)

check: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python protos/generate.py --check

format: $(VENV)/installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# The data folder is left alone.
clean:
	rm -rf $(VENV) dist .*_cache .hypothesis

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "s3gw needs Python 3.11 or newer. Try: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@$(BIN)/python -m compileall -q s3gw
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/installed
