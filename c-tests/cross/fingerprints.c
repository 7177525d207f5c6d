/* Prints the length and a hash of many frames, and the memory figures that the encoder plans by. The list
 * must be the same on every processor. */
#include <inttypes.h>

#include "../storages.h"

/* FNV-1a. */
static void print_bytes(const char *name, uint64_t level, buffer bytes) {
    uint64_t hash = 0xCBF29CE484222325u;
    for (size_t i = 0; i < bytes.len; i++) hash = (hash ^ bytes.bytes[i]) * 0x100000001B3u;
    printf("%s, level %" PRIu64 ": %zu bytes, hash %016" PRIx64 "\n", name, level, bytes.len, hash);
}

static void print_frame(const char *name, uint64_t level, lzlfs_ctx *ctx, buffer plain) {
    buffer packed = compress(ctx, plain);
    uint64_t to_compress, to_decompress;
    CHECK_OK(lzlfs_compress_memory(ctx, &to_compress));
    CHECK_OK(lzlfs_decompress_memory(packed.bytes, packed.len, &to_decompress));
    print_bytes(name, level, packed);
    printf("    memory %" PRIu64 " and %" PRIu64 "\n", to_compress, to_decompress);
    release(packed);
}

/* The memory figures count threads, so their number may not be left to the machine. */
static lzlfs_ctx *with_two_threads(uint64_t level) {
    lzlfs_ctx *ctx = at_level(level);
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 2));
    return ctx;
}

int main(void) {
    static const char *const kinds[KINDS] = {"text", "code", "table", "fasta", "noise"};
    static const struct {
        const char *name;
        lzlfs_param param;
        uint64_t value;
    } settings[] = {
        {"seekable", LZLFS_SEEKABLE, 1},
        {"narrow window", LZLFS_WINDOW, 64 << 10},
        {"wide window", LZLFS_WINDOW, (uint64_t)8 << 30},
        {"low limit", LZLFS_MEMORY_LIMIT, 32 << 20},
        {"middle limit", LZLFS_MEMORY_LIMIT, 700 << 20},
        {"high limit", LZLFS_MEMORY_LIMIT, (uint64_t)64 << 30},
        {"short repeats", LZLFS_MIN_LENGTH, 2},
        {"exact", LZLFS_PARSER, LZLFS_PARSER_EXACT},
        {"suffix tree", LZLFS_PARSER, LZLFS_PARSER_SUFFIX_TREE},
        {"simplified", LZLFS_PARSER, LZLFS_PARSER_SIMPLIFIED},
    };
    buffer text = versions(TEXT, 8000, THREADED_LEN), other = versions(TEXT, 7000, THREADED_LEN);
    buffer small = sample(TEXT);
    for (uint64_t level = 1; level <= 9; level++) {
        lzlfs_ctx *ctx = with_two_threads(level);
        for (int kind = 0; kind < KINDS; kind++) {
            buffer plain = versions(kind, 20000, THREADED_LEN);
            print_frame(kinds[kind], level, ctx, plain);
            release(plain);
        }
        disk archive = empty_disk(2 * THREADED_LEN);
        CHECK_OK(try_append(ctx, &archive, "first", text));
        CHECK_OK(try_append(ctx, &archive, "second", other));
        print_bytes("archive", level, content_of(&archive));
        release(archive.room);
        CHECK_OK(lzlfs_set_reference(ctx, other.bytes, other.len));
        print_frame("patch", level, ctx, text);
        lzlfs_free(ctx);
        for (size_t i = 0; i < COUNT(settings); i++) {
            ctx = with_two_threads(level);
            CHECK_OK(lzlfs_set(ctx, settings[i].param, settings[i].value));
            print_frame(settings[i].name, level, ctx, small);
            lzlfs_free(ctx);
        }
    }
    /* The longest lists of factors that any settings plan for. */
    lzlfs_ctx *ctx = with_two_threads(1);
    CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, LZLFS_PARSER_EXACT));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MIN_LENGTH, 2));
    print_frame("exact, short repeats", 1, ctx, small);
    lzlfs_free(ctx);
    return 0;
}
