# Each target does its own set-up. It needs Python 3.11 or later, and nothing else.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
# Byte-code is written on first use. Without it every start is slow.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# uv is several times quicker. Where it cannot reach the index that pip is set up for, pip does the work.
install = { $(PIP) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(1); } || $(PIP) $(1)
# Without its byte-code, Python compiles every module afresh at each start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint format wheel

help:
	@echo "make demo     play a leak through a local OPC UA server into the monitor"
	@echo "make test     run the tests, on every core"
	@echo "make lint     check style, types and the direction of imports"
	@echo "make format   mend the style"
	@echo "make wheel    build dist/*.whl"

demo: $(VENV)/.product
	$(BIN)/linewatch demo

test: $(VENV)/.tools
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal -ra $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.tools
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

wheel: $(VENV)/.tools
	$(BIN)/python -m build --wheel

$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Linewatch needs Python 3.11 or later: name it with PYTHON=/path/to/python"; exit 1; }
	"$(PYTHON)" -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	@echo "Installing Linewatch into $(VENV) ..."
	$(call install,--editable .)
	@touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	@echo "Installing Linewatch and its test tools into $(VENV) ..."
	$(call install,--editable ".[dev]")
	@touch $(VENV)/.product $@
