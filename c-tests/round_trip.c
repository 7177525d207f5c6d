/* What is compressed comes back and keeps to its bound, at every length, level and parser. */
#include "calls.h"

/* Frees `plain`, and returns its compressed length. */
static size_t round_trip(lzlfs_ctx *ctx, buffer plain) {
    buffer packed = compress(ctx, plain);
    uint64_t size;
    CHECK_OK(lzlfs_decompressed_size(packed.bytes, packed.len, &size));
    CHECK(size == plain.len);
    CHECK_OK(try_decompress(NULL, packed, plain));
    release(packed);
    release(plain);
    return packed.len;
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    for (size_t len = 0; len <= 300; len += UNDER_VALGRIND ? 1 + len / 4 : 1) {
        CHECK(round_trip(NULL, versions(TEXT, len / 8 + 1, len)) <= len + 24);
        CHECK(round_trip(ctx, noise(len)) <= len + 24);
    }
    for (uint64_t level = 1; level <= 9; level += UNDER_VALGRIND ? 5 : 1) {
        CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, level));
        CHECK(round_trip(ctx, versions(TEXT, 12000, 100000)) < 100000 / 8);
        CHECK(round_trip(ctx, noise(100000)) <= 100000 + 24);
    }
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, 3));
    for (uint64_t parser = LZLFS_PARSER_AUTO; parser <= LZLFS_PARSER_SAMPLED; parser++) {
        CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, parser));
        CHECK_OK(lzlfs_set(ctx, LZLFS_MIN_LENGTH, 2));
        CHECK(round_trip(ctx, versions(TEXT, 1000, 8000)) < 8000 / 4);
    }
    /* The smallest window has the most blocks, which is what the bound must allow for. */
    CHECK_OK(lzlfs_set(ctx, LZLFS_WINDOW, 64 << 10));
    CHECK(round_trip(ctx, noise(1000000)) > 1000000);
    lzlfs_free(ctx);
    return 0;
}
