# Tests, linters and the benchmark, and the tools that they need.

VENV := $(abspath $(CARGO_TARGET_DIR))/venv
NODE := $(abspath $(CARGO_TARGET_DIR))/node
export PYTHONDONTWRITEBYTECODE := 1

.PHONY: test test-packages test-rust test-python lint bench

test: test-packages test-rust test-c test-python

test-packages:
	tools/need-packages g++ cmake git pkg-config libzstd-dev zlib1g-dev zstd python3-venv npm

test-rust:
	$(CARGO) test --locked

test-python: all examples $(VENV)/ready $(NODE)/ready
	$(CARGO) build --locked --examples
	$(VENV)/bin/python -m pytest -q

lint: $(VENV)/ready
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps
	$(VENV)/bin/ruff format --no-cache --check
	$(VENV)/bin/ruff check --no-cache
	$(VENV)/bin/mypy --cache-dir $(VENV)/mypy

bench: $(BUILD)/lzlfs examples
	tools/need-packages zstd xz-utils lrzip bzip3 xdelta3 bsdiff npm python3-pip
	$(PYTHON) -m benches.compare $(BENCH)

$(VENV)/ready: tools/requirements.txt
	tools/need-packages python3-venv
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install -q --no-compile -r $<
	touch $@

$(NODE)/ready:
	npm install --silent --no-audit --no-fund --prefix $(NODE) koffi@2
	touch $@
