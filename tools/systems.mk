# `make test-windows` and `make test-macos`, from an x86-64 Debian system. They use the compiler of cross.mk.

SYSTEMS := $(abspath $(CROSS)/systems)
SYSTEMS_TOOLS := $(CURDIR)/tools/systems
SYSTEMS_CARGO := $(SYSTEMS_TOOLS)/cargo
SYSTEMS_ENV := CROSS_RUSTC=$(abspath $(CROSS_RUSTC)) CARGO_TARGET_DIR=$(SYSTEMS)
# CMake's own make must not take this one's jobs and variables.
CMAKE := env -u MAKEFLAGS -u MAKELEVEL cmake
CONFIGURE := $(CMAKE) --log-level=WARNING -DCMAKE_RULE_MESSAGES=OFF -DCMAKE_TARGET_MESSAGES=OFF

.PHONY: test-windows test-windows-python windows-packages windows-build windows-programs test-macos

# Windows: built with MinGW, and run under Wine.

MINGW := x86_64-w64-mingw32
WINDOWS := $(SYSTEMS)/windows
WINDOWS_RELEASE := $(SYSTEMS)/x86_64-pc-windows-gnu/release
WINDOWS_CARGO = $(SYSTEMS_ENV) $(SYSTEMS_CARGO) $(1) --locked --release --target x86_64-pc-windows-gnu --test windows
WINDOWS_CONFIGURE := $(CONFIGURE) -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 \
	-DCMAKE_C_COMPILER=$(MINGW)-gcc

# The library is not optimised, which saves more time than these take. The others are slow, or need POSIX.
WINDOWS_C_TESTS := archives arguments batches coders first_release flush parse ranges references \
	second_release statuses streams third_release

# Wine is told not to look for .NET and a browser, and not to add menus to the desktop.
WINE_ENV := WINEPREFIX=$(WINDOWS)/wine WINEPATH='$(WINDOWS)/installed/bin;$(WINDOWS)' WINEDEBUG=-all \
	WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,winedbg.exe=' LC_ALL=C.UTF-8

windows-packages:
	tools/need-packages cmake gcc-mingw-w64-x86-64-win32 wine wine64

windows-build: $(CROSS_RUSTC) $(WINDOWS)/bcryptprimitives.dll $(WINDOWS)/wine/ready | windows-packages
	$(call WINDOWS_CARGO,build) --lib --bins

$(WINDOWS)/bcryptprimitives.dll: c-tests/cross/process_prng.c | windows-packages
	@mkdir -p $(@D)
	$(MINGW)-gcc $(WARNINGS) -shared $< -o $@

$(WINDOWS)/wine/ready: | windows-packages
	@mkdir -p $(@D)
	$(WINE_ENV) sh -c 'wine wineboot --init && wineserver --wait'
	touch $@

# CMake installs the libraries that are already built, and the tests find that package.
windows-programs: windows-build
	$(WINDOWS_CONFIGURE) -S . -B $(WINDOWS)/lzlfs -DLZLFS_CARGO=unused -DLZLFS_CARGO_TARGET_DIR=$(SYSTEMS)
	$(CMAKE) --install $(WINDOWS)/lzlfs --prefix $(WINDOWS)/installed
	$(WINDOWS_CONFIGURE) -S c-tests/cross -B $(WINDOWS)/tests -Dlzlfs_DIR=$(WINDOWS)/installed/lib/cmake/lzlfs \
		-DTESTS="$$(echo $(WINDOWS_C_TESTS) cross/fingerprints | tr ' ' ';')"
	$(CMAKE) --build $(WINDOWS)/tests --parallel 2

# One server stays up for all the programs, and ends with them.
test-windows: windows-programs $(CROSS)/fingerprints.txt
	$(MINGW)-objdump -p $(WINDOWS_RELEASE)/lzlfs.dll | sed -n '/Name Pointer. Table/,/^$$/s/.*[0-9]\] //p' | \
		sort > $(WINDOWS)/exports.txt
	sort packaging/exports.txt | diff - $(WINDOWS)/exports.txt
	@set -e; export $(WINE_ENV); wineserver --wait; wineserver --persistent; trap 'wineserver --kill' EXIT; \
	wine $(WINDOWS)/tests/fingerprints.exe > $(WINDOWS)/fingerprints.txt & \
	for name in $(WINDOWS_C_TESTS) round_trip_static; do \
		echo "windows $$name"; wine $(WINDOWS)/tests/$$name.exe; \
	done; \
	wait $$!; diff -U1 --strip-trailing-cr $(CROSS)/fingerprints.txt $(WINDOWS)/fingerprints.txt; \
	$(call WINDOWS_CARGO,test) --quiet

# The Python package, in conda-forge's Python for Windows. The other files of its tests need POSIX or NumPy.
WINDOWS_PYTHON := $(WINDOWS)/python
WINDOWS_PYTHON_TESTS := $(patsubst %,tests/python/test_package_%.py,batches hostile lifetimes recovery threads)

# pip does not apply the other system's markers, so pytest's colorama is named.
$(WINDOWS_PYTHON)/ready: $(VENV)/ready
	rm -rf $(@D)
	micromamba create -qy --platform win-64 -c conda-forge -p $(@D) python=3.11
	$(VENV)/bin/pip install -q --no-compile --platform win_amd64 --python-version 3.11 --only-binary :all: \
		--upgrade --target $(@D)/Lib/site-packages -c tools/requirements.txt cffi colorama hatchling pip pytest
	touch $@

# Python looks for a library's dependencies in its own folder, and not on the path. Under Wine it does not start
# if its output is a file, hence the pipe.
test-windows-python: private SHELL := bash -o pipefail
test-windows-python: windows-build $(WINDOWS_PYTHON)/ready
	cp $(WINDOWS)/bcryptprimitives.dll $(WINDOWS_RELEASE)/lzlfs.exe $(WINDOWS_PYTHON)
	$(WINE_ENV) LZLFS_TEST_LIBRARY=Z:$(WINDOWS_RELEASE)/lzlfs.dll LZLFS_TEST_COMMAND=Z:$(WINDOWS_PYTHON)/lzlfs.exe \
		wine $(WINDOWS_PYTHON)/python.exe -m pytest -q $(WINDOWS_PYTHON_TESTS) </dev/null 2>&1 | cat

# macOS: compiled and linked with zig, as a part of a CMake project. Nothing here can run it.

MACOS := $(SYSTEMS)/macos
MACOS_CC := $(SYSTEMS_TOOLS)/macos-cc
MACOS_ENV := $(SYSTEMS_ENV) ZIG=$(MACOS)/zig/ziglang/zig ZIG_GLOBAL_CACHE_DIR=$(MACOS)/cache \
	ZIG_LOCAL_CACHE_DIR=$(MACOS)/cache CARGO_TARGET_AARCH64_APPLE_DARWIN_LINKER=$(MACOS_CC) \
	CC_aarch64_apple_darwin=$(MACOS_CC) AR_aarch64_apple_darwin='$(MACOS)/zig/ziglang/zig ar' \
	CRATE_CC_NO_DEFAULTS=1 SDKROOT=$(MACOS)

$(MACOS)/zig/ready: tools/systems/requirements.txt
	tools/need-packages cmake python3-venv
	$(PYTHON) -m venv $(MACOS)/venv
	$(MACOS)/venv/bin/pip install -q --no-compile --upgrade --target $(@D) -r $<
	touch $@

test-macos: $(CROSS_RUSTC) $(MACOS)/zig/ready
	$(MACOS_ENV) $(CONFIGURE) -S c-tests/cross -B $(MACOS)/tests -DTESTS=first_release \
		-DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_SYSTEM_PROCESSOR=arm64 \
		-DCMAKE_C_COMPILER=$(MACOS_CC) -DLZLFS_CARGO=$(SYSTEMS_CARGO) -DLZLFS_CARGO_TARGET_DIR=$(SYSTEMS)
	$(MACOS_ENV) $(CMAKE) --build $(MACOS)/tests
	$(MACOS_ENV) $(SYSTEMS_CARGO) check --locked --release --target aarch64-apple-darwin --bins
