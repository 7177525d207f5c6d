# The C tests and examples.

WARNINGS := -Wall -Wextra -Werror -pedantic
COMPILE_C = $(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude
COMPILE_CXX = $(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude
LINK_SHARED = -L$(BUILD) -Wl,-rpath,'$$ORIGIN/..' -llzlfs

# Examples

EXAMPLES := $(patsubst %,$(BUILD)/%,$(basename $(wildcard examples/*.c examples/*.cpp)))
EXAMPLE_NEEDS := include/lzlfs.h $(wildcard examples/*.h) $(BUILD)/liblzlfs.so

.PHONY: examples
examples: $(EXAMPLES)

$(BUILD)/examples/%: examples/%.c $(EXAMPLE_NEEDS)
	@mkdir -p $(@D)
	$(COMPILE_C) $< $(LINK_SHARED) $(LDLIBS) -o $@

$(BUILD)/examples/%: examples/%.cpp $(EXAMPLE_NEEDS)
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< $(LINK_SHARED) -o $@

# zstd offers ZSTD_registerSequenceProducer only to programs that link it statically.
$(BUILD)/examples/zstd_sequences: private LDLIBS := -l:libzstd.a -lpthread
$(BUILD)/examples/raw_zlib: private LDLIBS := -lz

# The Go example is not among the `examples`, so that only `test-install` and `lint` need Go.
GO_NEEDS := $(wildcard examples/go/go.mod examples/go/*.go examples/go/*/*.go) include/lzlfs.h \
	$(BUILD)/liblzlfs.so
RUN_GO = cd examples/go && GOCACHE=$(abspath $(CARGO_TARGET_DIR))/go GOFLAGS=-buildvcs=false \
	CGO_ENABLED=1 CGO_CFLAGS='$(CFLAGS) -I$(CURDIR)/include' \
	CGO_LDFLAGS='-L$(abspath $(BUILD)) -Wl,-rpath,$(abspath $(BUILD))' go

.PHONY: go-example need-go
go-example: $(BUILD)/examples/go $(BUILD)/examples/go.test

need-go:
	tools/need-packages golang-go

$(BUILD)/examples/go: $(GO_NEEDS) | need-go
	$(RUN_GO) build -o $(abspath $@) .

$(BUILD)/examples/go.test: $(GO_NEEDS) | need-go
	$(RUN_GO) test -c -o $(abspath $@) ./lzlfs

# Tests. Each runs natively, and then all that can run under valgrind, as one program.

TEST_DIR := $(BUILD)/c-tests
TEST_HEADERS := include/lzlfs.h $(wildcard c-tests/*.h)
TEST_NAMES := $(filter-out decode_only memcheck,$(basename $(notdir $(wildcard c-tests/*.c))))
MEMCHECKED := $(filter-out address_space,$(TEST_NAMES))
NATIVE_TESTS := $(addprefix $(TEST_DIR)/,$(TEST_NAMES) round_trip.static arguments.c++ \
	first_release.header second_release.header third_release.header)
# The tests need POSIX and anonymous mappings. They take longer to optimise than to run.
TEST_FLAGS := -D_DEFAULT_SOURCE -O0
COUNTED := malloc calloc realloc posix_memalign free pthread_create
MEMCHECK := valgrind --quiet --error-exitcode=1 --leak-check=full --show-leak-kinds=all \
	--errors-for-leak-kinds=all

.PHONY: test-c test-decoder-size need-valgrind
test-c: $(NATIVE_TESTS) $(TEST_DIR)/memcheck test-decoder-size
	@set -e; for program in $(NATIVE_TESTS); do echo "$${program##*/}"; $$program; done
	$(MEMCHECK) $(TEST_DIR)/memcheck

# A program that only decodes leaves the encoder out, and so stays under 1 MB.
test-decoder-size: $(TEST_DIR)/decode_only
	$<
	@size=$$(wc -c < $<); echo "decode_only takes $$size bytes"; test $$size -lt 1000000

$(TEST_DIR)/decode_only: c-tests/decode_only.c $(TEST_HEADERS) $(BUILD)/liblzlfs.a
	@mkdir -p $(@D)
	$(COMPILE_C) $< $(BUILD)/liblzlfs.a $(SYSTEM_LIBS) -s -Wl,--gc-sections -o $@

need-valgrind:
	tools/need-packages valgrind

$(TEST_NAMES:%=$(TEST_DIR)/%.o): $(TEST_DIR)/%.o: c-tests/%.c $(TEST_HEADERS) | need-valgrind
	@mkdir -p $(@D)
	$(COMPILE_C) $(TEST_FLAGS) -c $< -o $@

$(TEST_DIR)/%: $(TEST_DIR)/%.o $(BUILD)/liblzlfs.so
	$(CC) $< $(LINK_SHARED) -lpthread -o $@

$(TEST_DIR)/%.static: $(TEST_DIR)/%.o $(BUILD)/liblzlfs.a
	$(CC) $^ $(SYSTEM_LIBS) -o $@

$(TEST_DIR)/%.c++: c-tests/%.c $(TEST_HEADERS) $(BUILD)/liblzlfs.so | need-valgrind
	@mkdir -p $(@D)
	$(COMPILE_CXX) $(TEST_FLAGS) -x c++ $< -x none $(LINK_SHARED) -o $@

$(TEST_DIR)/%.header: c-tests/%.c $(TEST_HEADERS) $(BUILD)/liblzlfs.so
	@mkdir -p $(@D)
	$(COMPILE_C) $(TEST_FLAGS) -DWITH_HEADER $< $(LINK_SHARED) -o $@

# The library, with its allocations going to failed_allocations.c.
$(BUILD)/counted.o: $(BUILD)/lzlfs.o
	$(OBJCOPY) $(foreach name,$(COUNTED),--redefine-sym $(name)=counted_$(name)) $< $@

$(TEST_DIR)/failed_allocations: $(TEST_DIR)/failed_allocations.o $(BUILD)/counted.o
	$(CC) $^ $(SYSTEM_LIBS) -o $@

$(TEST_DIR)/%.part.o: $(TEST_DIR)/%.o
	$(OBJCOPY) --redefine-sym main=$*_main $< $@

$(TEST_DIR)/memcheck: c-tests/memcheck.c $(MEMCHECKED:%=$(TEST_DIR)/%.part.o) $(BUILD)/counted.o
	$(COMPILE_C) $(TEST_FLAGS) -D'TESTS=$(foreach name,$(MEMCHECKED),X($(name)))' $^ $(SYSTEM_LIBS) -o $@
