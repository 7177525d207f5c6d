/* Streams in pieces of any size, references, limits and cancelling. */
#include "check.h"

typedef lzlfs_status (*stream_call)(lzlfs_ctx *, lzlfs_stream *, int);

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

/* Runs a whole stream with buffers of `piece` bytes, and compares its output with `expected`. */
static void in_pieces(lzlfs_ctx *ctx, stream_call call, buffer input, buffer expected, size_t piece) {
    buffer out = allocate(expected.len);
    size_t read = 0, written = 0;
    lzlfs_stream stream;
    do {
        stream.src = input.bytes + read;
        stream.src_len = least(piece, input.len - read);
        stream.dst = out.bytes + written;
        stream.dst_cap = least(piece, out.len - written);
        CHECK_OK(call(ctx, &stream, read + stream.src_len == input.len));
        read = (size_t)((const unsigned char *)stream.src - input.bytes);
        written = (size_t)((unsigned char *)stream.dst - out.bytes);
    } while (!stream.done);
    CHECK(read == input.len && written == out.len && equal(out, expected));
    free(out.bytes);
}

static void out_of_turn(lzlfs_ctx *ctx, buffer packed) {
    lzlfs_stream empty = {NULL, 0, NULL, 0, 0}, stream = {packed.bytes, 30, NULL, 0, 0};
    /* The stream that has just ended does not make an empty one whole. */
    CHECK(lzlfs_decompress_stream(ctx, &empty, 1) == LZLFS_TRUNCATED);
    CHECK_OK(lzlfs_decompress_stream(ctx, &stream, 0));
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress_stream(ctx, &stream, 1) == LZLFS_TRUNCATED);
    CHECK_OK(lzlfs_compress_stream(ctx, &stream, 0));
    CHECK(lzlfs_decompress_stream(ctx, &stream, 0) == LZLFS_BAD_ARGUMENT);
    /* The refused call has left the stream open. */
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    lzlfs_reset(ctx);
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, 1));
}

static void references(buffer old) {
    lzlfs_ctx *ctx = lzlfs_new();
    buffer changed = {old.bytes + 1000, old.len - 1000};
    CHECK_OK(lzlfs_set_reference(ctx, old.bytes, old.len));
    buffer patch = compress(ctx, changed);
    CHECK(patch.len < 100);
    CHECK_OK(try_restore(ctx, patch, changed));
    in_pieces(ctx, lzlfs_decompress_stream, patch, changed, 5000);
    CHECK(try_restore(NULL, patch, changed) == LZLFS_WRONG_REFERENCE);
    CHECK_OK(lzlfs_set_reference(ctx, old.bytes, old.len - 1));
    CHECK(try_restore(ctx, patch, changed) == LZLFS_WRONG_REFERENCE);
    CHECK(strstr(lzlfs_last_error(ctx), "wrong reference") != NULL);
    free(patch.bytes);
    lzlfs_free(ctx);
}

static void limits(lzlfs_ctx *ctx, buffer packed, buffer plain) {
    uint64_t needed;
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 1000));
    CHECK(lzlfs_compress_memory(ctx, &needed) == LZLFS_OVER_LIMIT);
    CHECK(try_restore(ctx, packed, plain) == LZLFS_OVER_LIMIT);
    CHECK_OK(lzlfs_decompress_memory(packed.bytes, packed.len, &needed));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, needed));
    CHECK_OK(try_restore(ctx, packed, plain));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 0));
}

static int stop_after(void *user, uint64_t finished) { return finished > *(uint64_t *)user; }

static void cancelling(lzlfs_ctx *ctx, buffer packed, buffer plain) {
    uint64_t most = plain.len / 2;
    size_t len;
    CHECK_OK(lzlfs_set_progress(ctx, stop_after, &most));
    CHECK(lzlfs_compress(ctx, plain.bytes, plain.len, NULL, 0, &len) == LZLFS_CANCELLED);
    CHECK(try_restore(ctx, packed, plain) == LZLFS_CANCELLED);
    most = plain.len;
    CHECK_OK(try_restore(ctx, packed, plain));
    CHECK_OK(lzlfs_set_progress(ctx, NULL, NULL));
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    CHECK_OK(lzlfs_set(ctx, LZLFS_WINDOW, 64 << 10));
    buffer plain = versions(150000, 1), packed = compress(ctx, plain);
    for (size_t piece = 1; piece < 1000000; piece *= 61) {
        in_pieces(ctx, lzlfs_compress_stream, plain, packed, piece);
        in_pieces(ctx, lzlfs_decompress_stream, packed, plain, piece);
    }
    out_of_turn(ctx, packed);
    references(plain);
    limits(ctx, packed, plain);
    cancelling(ctx, packed, plain);
    free(plain.bytes);
    free(packed.bytes);
    lzlfs_free(ctx);
    return 0;
}
