# Builds and installs the C libraries and the command, and runs the tests and the benchmark.
# Everything that is built goes under $(CARGO_TARGET_DIR). It needs GNU make and an ELF toolchain.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man

CARGO ?= cargo
OBJCOPY ?= objcopy
PYTHON ?= python3
CFLAGS ?= -O2
CXXFLAGS ?= -O2
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := liblzlfs.so.0
SHARED := liblzlfs.so.$(VERSION)
# What Rust's standard library needs of the system.
SYSTEM_LIBS := -lpthread -ldl -lm
# zstd calls these if the program defines them, which it would mean for its own zstd.
ZSTD_HOOKS := $(foreach way,compress decompress,ZSTD_trace_$(way)_begin ZSTD_trace_$(way)_end)

RELEASE := $(CARGO_TARGET_DIR)/release
BUILD := $(CARGO_TARGET_DIR)/c
SOURCES := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
DOCUMENTS := $(addprefix $(BUILD)/lzlfs.,man bash zsh fish)

.PHONY: all libraries example header sizes install uninstall clean
.DELETE_ON_ERROR:

all: libraries $(BUILD)/lzlfs $(DOCUMENTS)
libraries: $(BUILD)/liblzlfs.a $(BUILD)/liblzlfs.so

# Rust's static library defines the globals of its runtime, of zstd and of libsais, and those clash in
# a program that has its own. So it is linked into one object in which only the API stays global. The
# archive that cargo made is then removed, since `private_symbols` makes it unfit for any other use.
$(BUILD)/lzlfs.o: $(filter-out src/cli/%,$(SOURCES)) packaging/exports.txt
	@mkdir -p $(BUILD)
	$(CARGO) rustc --release --locked --lib --no-default-features --crate-type staticlib -- --cfg private_symbols
	$(OBJCOPY) --remove-section=.llvmbc --remove-section=.llvmcmd --strip-debug \
		$(RELEASE)/liblzlfs.a $(BUILD)/unlinked.a
	$(LD) -r --gc-sections --force-group-allocation $$(sed 's/^/-u /' packaging/exports.txt) \
		$(BUILD)/unlinked.a -o $@
	$(OBJCOPY) --keep-global-symbols=packaging/exports.txt \
		$(foreach hook,$(ZSTD_HOOKS),--redefine-sym $(hook)=lzlfs_unused_$(hook)) $@
	@rm $(RELEASE)/liblzlfs.a $(BUILD)/unlinked.a

$(BUILD)/liblzlfs.a: $(BUILD)/lzlfs.o
	rm -f $@ && $(AR) rcs $@ $<

$(BUILD)/liblzlfs.so: $(BUILD)/lzlfs.o
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(SONAME),--gc-sections,--as-needed,-z,defs,-z,noexecstack \
		$< $(SYSTEM_LIBS) -o $(BUILD)/$(SHARED)
	ln -sf $(SHARED) $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

$(BUILD)/lzlfs: $(SOURCES) | $(BUILD)/lzlfs.o
	@mkdir -p $(BUILD)
	$(CARGO) build --release --locked --bin lzlfs
	cp $(RELEASE)/lzlfs $@

$(DOCUMENTS): $(BUILD)/lzlfs.%: $(BUILD)/lzlfs
	$< --generate=$* > $@

# FILE goes through the environment, so that the shell leaves its spaces and quotes alone.
example: export FILE ?= README.md
example: $(BUILD)/examples/one_shot
	$< "$$FILE" $(BUILD)/example.lzlfs

header:
	LZLFS_WRITE_HEADER=1 $(CARGO) test --test header

sizes:
	LZLFS_WRITE_SIZES=1 $(CARGO) test --lib --test api those_of_the_table

clean:
	$(CARGO) clean

include packaging/install.mk
include c-tests/programs.mk
include tools/develop.mk
include tools/cross.mk
include tools/systems.mk
