# The C tests and examples.

WARNINGS := -Wall -Wextra -Werror -pedantic
COMPILE_C = $(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude
COMPILE_CXX = $(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude
LINK_SHARED = -L$(BUILD) -Wl,-rpath,'$$ORIGIN/..' -llzlfs
HEADERS := include/lzlfs.h c-tests/check.h examples/files.h

C_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard c-tests/*.c)) \
	$(BUILD)/c-tests/round_trip.static $(BUILD)/c-tests/arguments.c++
EXAMPLES := $(patsubst %,$(BUILD)/%,$(basename $(wildcard examples/*.c examples/*.cpp)))

.PHONY: examples test-c
examples: $(EXAMPLES)

test-c: $(C_TESTS)
	@set -e; for program in $^; do echo "$${program##*/}"; $$program; done

$(BUILD)/%: %.c $(HEADERS) $(BUILD)/liblzlfs.so
	@mkdir -p $(@D)
	$(COMPILE_C) $< $(LINK_SHARED) $(LDLIBS) -o $@

$(BUILD)/%: %.cpp $(HEADERS) $(BUILD)/liblzlfs.so
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< $(LINK_SHARED) -o $@

$(BUILD)/%.static: %.c $(HEADERS) $(BUILD)/liblzlfs.a
	@mkdir -p $(@D)
	$(COMPILE_C) $< $(BUILD)/liblzlfs.a $(SYSTEM_LIBS) -o $@

$(BUILD)/%.c++: %.c $(HEADERS) $(BUILD)/liblzlfs.so
	@mkdir -p $(@D)
	$(COMPILE_CXX) -x c++ $< -x none $(LINK_SHARED) -o $@

# zstd offers ZSTD_compressSequences only to programs that link it statically.
$(BUILD)/examples/zstd_sequences: private LDLIBS := -l:libzstd.a -lpthread
$(BUILD)/examples/raw_zlib: private LDLIBS := -lz
$(BUILD)/c-tests/threads: private LDLIBS := -lpthread
