# Tests, linters and the benchmark, and the tools that they need.

VENV := $(CARGO_TARGET_DIR)/venv
NODE := $(CARGO_TARGET_DIR)/node
export PYTHONDONTWRITEBYTECODE := 1

.PHONY: test test-packages debug-build test-rust test-python test-format test-install test-releases \
	lint bench

# Debug and release builds do not wait for each other, and each has long stretches on one core.
test: test-packages
	$(MAKE) --jobs=2 --output-sync=target --no-print-directory test-rust test-c test-python test-format

test-packages:
	tools/need-packages acl g++ cmake git pkg-config libzstd-dev zlib1g-dev zstd python3-venv npm valgrind samtools par2

debug-build:
	$(CARGO) build --locked --bins --examples

test-rust: debug-build
	$(CARGO) test --locked

test-python: libraries debug-build $(VENV)/ready
	$(VENV)/bin/python -m pytest -q --ignore=tests/format --ignore=tests/install

# The second decoder takes as long as all the other Python tests, so it has a job of its own.
test-format: libraries debug-build $(VENV)/ready
	$(VENV)/bin/python -m pytest -q tests/format

# The release build of the command takes minutes, so only this target waits for it.
test-install: test-packages all examples go-example $(BUILD)/in_memory debug-build $(VENV)/ready $(NODE)/ready
	tools/need-packages ninja-build
	LZLFS_TEST_COMMAND=$(abspath $(BUILD)/lzlfs) $(VENV)/bin/python -m pytest -q tests/install tests/cli

# Each release's own tests, against today's build. A clone that lacks them is told so before any build.
test-releases: $(VENV)/ready
	$(VENV)/bin/python -m tools.releases --check
	$(MAKE) --no-print-directory test-packages all debug-build $(NODE)/ready
	OBJCOPY='$(OBJCOPY)' SYSTEM_LIBS='$(SYSTEM_LIBS)' $(VENV)/bin/python -m tools.releases $(RELEASES)

# The fuzzers are only checked, so libFuzzer itself is not built.
lint: $(VENV)/ready need-go
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(CARGO) fmt --check --manifest-path fuzz/Cargo.toml
	RUSTFLAGS='--cfg fuzzing' CUSTOM_LIBFUZZER_PATH=./libunused.a $(CARGO) clippy --locked \
		--manifest-path fuzz/Cargo.toml --target-dir $(CARGO_TARGET_DIR)/fuzz -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps
	$(VENV)/bin/ruff format --no-cache --check
	$(VENV)/bin/ruff check --no-cache
	$(VENV)/bin/mypy --cache-dir $(VENV)/mypy
	files=$$(gofmt -l examples/go) && test -z "$$files" || { echo "Run gofmt on: $$files" >&2; exit 1; }
	$(RUN_GO) vet ./...

bench: test-packages
	$(MAKE) all examples $(BUILD)/in_memory $(VENV)/ready
	tools/need-packages brotli lz4 lrzip bzip3 xdelta3 bsdiff time restic zpaq
	command -v borg >/dev/null && command -v bgzip >/dev/null || tools/need-packages borgbackup tabix
	PATH="$(abspath $(VENV))/bin:$$PATH" python3 -m benches.compare $(BENCH)

# It is built with the system's headers, and the benchmark runs it with the current libraries. The floor of
# the checksum uses AVX2, as lzlfs does. AVX-512 would slow down the codec whose turn comes next.
$(BUILD)/in_memory: private AVX2 = $(shell grep -qsw avx2 /proc/cpuinfo && echo -mavx2)
$(BUILD)/in_memory: $(wildcard benches/library/*) include/lzlfs.h
	tools/need-packages libzstd-dev liblzma-dev libxxhash-dev
	@mkdir -p $(@D)
	$(COMPILE_C) -D_DEFAULT_SOURCE $(AVX2) benches/library/in_memory.c -lzstd -llzma -ldl -o $@

$(VENV)/ready: tools/requirements.txt
	tools/need-packages python3-venv
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install -q --no-compile -r $<
	touch $@

$(NODE)/ready:
	npm install --silent --no-audit --no-fund --prefix $(NODE) koffi@2
	touch $@
