/* Streams in pieces of any size, and what may be called between the pieces. */
#include "calls.h"

static void out_of_turn(lzlfs_ctx *ctx, buffer packed) {
    lzlfs_stream empty = {NULL, 0, NULL, 0, 0}, stream = {packed.bytes, 30, NULL, 0, 0};
    /* The stream that has just ended does not make an empty one whole. */
    CHECK(lzlfs_decompress_stream(ctx, &empty, 1) == LZLFS_TRUNCATED);
    /* No frame has begun until a byte of it is read. */
    CHECK_OK(lzlfs_decompress_stream(ctx, &empty, 0));
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, 1));
    CHECK_OK(lzlfs_decompress_stream(ctx, &stream, 0));
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress_stream(ctx, &stream, 1) == LZLFS_TRUNCATED);
    CHECK_OK(lzlfs_compress_stream(ctx, &stream, 0));
    CHECK(lzlfs_decompress_stream(ctx, &stream, 0) == LZLFS_BAD_ARGUMENT);
    /* The refused call has left the stream open. */
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    lzlfs_reset(ctx);
    CHECK(strcmp(lzlfs_last_error(ctx), "") == 0);
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, 1));
}

static void other_calls_between(lzlfs_ctx *ctx, buffer packed, buffer plain) {
    lzlfs_stream start = {packed.bytes, 30, NULL, 0, 0};
    buffer rest = {packed.bytes + 30, packed.len - 30}, garbage = noise(100);
    CHECK_OK(lzlfs_decompress_stream(ctx, &start, 0));
    CHECK(try_decompress(ctx, garbage, plain) == LZLFS_NOT_LZLFS);
    CHECK_OK(try_parse(ctx, garbage));
    CHECK_OK(try_stream(ctx, lzlfs_decompress_stream, rest, plain, 5000));
    release(garbage);
}

static void good_bytes_before_an_error(lzlfs_ctx *ctx, buffer packed, buffer plain) {
    buffer cut = copy_of(packed.bytes, packed.len - 1), out = allocate(plain.len);
    lzlfs_stream stream = {cut.bytes, cut.len, out.bytes, out.len, 0};
    CHECK_OK(lzlfs_decompress_stream(ctx, &stream, 1));
    size_t written = out.len - stream.dst_cap;
    CHECK(!stream.done && written > 0 && memcmp(out.bytes, plain.bytes, written) == 0);
    CHECK(lzlfs_decompress_stream(ctx, &stream, 1) == LZLFS_TRUNCATED);
    release(cut);
    release(out);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    CHECK_OK(lzlfs_set(ctx, LZLFS_WINDOW, 64 << 10));
    buffer plain = versions(TEXT, VERSION_LEN, 150000), packed = compress(ctx, plain);
    for (size_t piece = UNDER_VALGRIND ? 61 : 1; piece < 1000000; piece *= 61) {
        CHECK_OK(try_stream(ctx, lzlfs_compress_stream, plain, packed, piece));
        CHECK_OK(try_stream(ctx, lzlfs_decompress_stream, packed, plain, piece));
    }
    out_of_turn(ctx, packed);
    other_calls_between(ctx, packed, plain);
    good_bytes_before_an_error(ctx, packed, plain);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
    return 0;
}
