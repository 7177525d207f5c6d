# `make test-cross`: the tests on aarch64 and on i686, from an x86-64 Debian system.

CROSS := $(CARGO_TARGET_DIR)/cross
CROSS_CPUS := aarch64 i686
CROSS_RUSTC := $(CROSS)/toolchain/rustc

# A Cortex-A72 has no extension that the target does not promise. x86-64 runs i686 code itself.
RUN_aarch64 := qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu
RUN_i686 := /usr/i686-linux-gnu/lib/ld-linux.so.2 --library-path /usr/i686-linux-gnu/lib

# Modules of tests/api, and programs of c-tests. The emulator is some ten times slower, so it gets fewer.
RUST_TESTS := frozen regression address_space
C_TESTS_aarch64 := round_trip first_release second_release third_release
C_TESTS_i686 := $(C_TESTS_aarch64) arguments archives damage parse ranges references streams

# One of the tests on i686 takes all the address space, so they run one at a time.
TEST_THREADS_aarch64 := 2
TEST_THREADS_i686 := 1

CROSS_CHECKS := $(foreach check,cross-rust cross-c cross-same-bytes,$(CROSS_CPUS:%=$(check)-%))
.PHONY: test-cross cross-packages cross-build $(CROSS_CHECKS)

test-cross:
	$(MAKE) --jobs=2 --output-sync=target --no-print-directory $(CROSS_CHECKS)

cross-packages:
	tools/need-packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross gcc-i686-linux-gnu \
		libc6-dev-i386-cross qemu-user valgrind

$(CROSS_RUSTC): tools/unpack-rustc
	tools/unpack-rustc $(@D) arm64 i386

# On 32 bits a sum that overflows must fail a test, though it might wrap without harm on the test's input.
CROSS_CARGO = RUSTC=$(abspath $(CROSS_RUSTC)) \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='$(RUN_aarch64)' \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUSTFLAGS='--cfg cross' \
	CARGO_TARGET_I686_UNKNOWN_LINUX_GNU_LINKER=i686-linux-gnu-gcc \
	CARGO_TARGET_I686_UNKNOWN_LINUX_GNU_RUNNER='$(RUN_i686)' \
	CARGO_TARGET_I686_UNKNOWN_LINUX_GNU_RUSTFLAGS='--cfg cross -C overflow-checks' \
	env -u RUSTFLAGS $(CARGO)
CROSS_FLAGS := --locked --no-default-features --profile cross --target-dir $(CROSS) --test api

cross-build: $(CROSS_RUSTC) | cross-packages
	$(CROSS_CARGO) build $(CROSS_FLAGS) --lib $(CROSS_CPUS:%=--target %-unknown-linux-gnu)

cross_test = $(CROSS_CARGO) test --quiet $(CROSS_FLAGS) --target $*-unknown-linux-gnu --

# The list is checked first, since a module that was renamed would match no test and pass.
$(CROSS_CPUS:%=cross-rust-%): cross-rust-%: cross-build
	@set -e; tests=$$($(cross_test) --list); for module in $(RUST_TESTS); do \
		echo "$$tests" | grep -q "^$$module::" || { echo "tests/api has no module $$module" >&2; exit 1; }; \
	done
	@echo "$* $(RUST_TESTS)"; $(cross_test) --test-threads=$(TEST_THREADS_$*) $(RUST_TESTS:%=%::)

# Compiles the program $(1) of c-tests for the processor of the rule that calls it, and runs it.
cross_dir = $(CROSS)/$*-unknown-linux-gnu/cross
cross_run = $*-linux-gnu-gcc -std=c99 $(WARNINGS) $(TEST_FLAGS) -Iinclude c-tests/$(1).c \
	$(cross_dir)/liblzlfs.a $(SYSTEM_LIBS) -Wl,--gc-sections,--strip-debug -o $(cross_dir)/$(notdir $(1)) && \
	$(RUN_$*) $(cross_dir)/$(notdir $(1))

$(CROSS_CPUS:%=cross-c-%): cross-c-%: cross-build
	@$(foreach name,$(C_TESTS_$*),echo "$* $(name)" && $(call cross_run,$(name)) &&) true

# What this machine's own build writes is the standard. The emulator would take minutes to compress 4 GiB,
# so it only reads that file.
$(CROSS_CPUS:%=cross-same-bytes-%): cross-same-bytes-%: cross-build $(CROSS)/fingerprints.txt \
		$(CROSS)/past_4_gib.lzlfs
	$(call cross_run,cross/fingerprints) > $(cross_dir)/fingerprints.txt
	diff -U1 $(CROSS)/fingerprints.txt $(cross_dir)/fingerprints.txt
	$(call cross_run,cross/past_4_gib) read < $(CROSS)/past_4_gib.lzlfs
	$(if $(filter i686,$*),$(RUN_$*) $(cross_dir)/past_4_gib write | cmp - $(CROSS)/past_4_gib.lzlfs)

$(CROSS)/native/%: c-tests/cross/%.c $(TEST_HEADERS) $(BUILD)/liblzlfs.a | need-valgrind
	@mkdir -p $(@D)
	$(COMPILE_C) $(TEST_FLAGS) $< $(BUILD)/liblzlfs.a $(SYSTEM_LIBS) -o $@

$(CROSS)/fingerprints.txt: $(CROSS)/native/fingerprints
	$< > $@

$(CROSS)/past_4_gib.lzlfs: $(CROSS)/native/past_4_gib
	$< write > $@
