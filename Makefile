PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
SOURCE := cli graph mappings sample sources web
export PATH := $(PATH):/usr/sbin:$(CURDIR)/.tools/minio/bin

.PHONY: setup demo test test-slow lint docs bench clean

setup: .venv/.installed

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet --disable-pip-version-check uv

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --quiet --frozen --all-extras --compile-bytecode --python $(PYTHON)
	touch $@

demo: setup
	$(BIN)/fondsgraph demo $(ARGS)

test: TESTS = not slow
test-slow: TESTS = slow
test test-slow: setup
	$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/pytest -q -n auto --dist loadfile -m "$(TESTS)" $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

docs: setup
	$(BIN)/python -P tests/support/manual.py
	$(BIN)/python -P tests/support/promises.py

# Compiled first, as an installed copy would be.
bench: setup
	$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/python benchmarks/run.py $(ARGS)

clean:
	rm -rf .venv .tools build dist *.egg-info
