# demo and test need Python 3.11 or later. The extension's targets also need Node.js 20 or later.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
NPM := npm --prefix vscode-client
NODE_MODULES := vscode-client/node_modules/.package-lock.json
EXAMPLE := examples/scheduler
WINE_TESTS := tests/cli tests/lsp tests/project \
	$(patsubst %,tests/analysis/test_%.py,disk_changes memory_limit processes scheduler solving_in_workers workers)

.PHONY: demo test lint lint-python lint-extension wheel vsix test-extension editor-tools test-editor test-wine clean

# `check` exits with 1 when it warns, and the example has a bug for it to find.
demo: .venv/installed
	$(BIN)/pointsto query --root $(EXAMPLE) $(EXAMPLE)/scheduler.c:27:18 $(EXAMPLE)/main.c:16:19
	@echo
	$(BIN)/pointsto check $(EXAMPLE) || test $$? -eq 1

test: .venv/installed-dev
	$(BIN)/pytest -n auto

lint: lint-python lint-extension

lint-python: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

lint-extension: $(NODE_MODULES)
	$(NPM) run lint
	$(NPM) run check

wheel: .venv/installed-dev
	rm -f dist/*.whl
	$(PIP) wheel --no-deps --wheel-dir dist .

test-wine: wheel
	PYTHON=$(BIN)/python tests/wine.sh --install dist/*.whl
	tests/wine.sh -m pytest $(WINE_TESTS)

vsix: wheel $(NODE_MODULES)
	$(NPM) run package

test-extension: $(NODE_MODULES)
	$(NPM) test

editor-tools: $(NODE_MODULES)
	$(NPM) run editor-tools

test-editor: vsix editor-tools
	POINTSTO="$(CURDIR)/$(BIN)/pointsto" $(NPM) run test:editor

clean:
	rm -rf .venv .wine dist vscode-client/node_modules vscode-client/out

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(PIP) install --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(PIP) install --editable '.[dev]'
	@touch $@

$(NODE_MODULES): vscode-client/package-lock.json
	$(NPM) ci --no-audit --no-fund
