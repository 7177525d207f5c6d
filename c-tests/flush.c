/* A flush makes all the input so far decodable, and the frame keeps its history. */
#include "storages.h"

static void every_piece_arrives(lzlfs_ctx *ctx, int kind) {
    lzlfs_ctx *decoder = lzlfs_new();
    buffer plain = sample(kind);
    size_t narrow_len, wide_len;
    CHECK_OK(try_flushes(ctx, decoder, plain, 1700, 1, &narrow_len));
    CHECK_OK(try_flushes(ctx, decoder, plain, 1700, 10000, &wide_len));
    CHECK(narrow_len == wide_len);
    release(plain);
    lzlfs_free(decoder);
    lzlfs_free(ctx);
}

/* Frees `ctx`. Noise shrinks only by copies, and here every copy crosses a flush. */
static void history_is_kept(lzlfs_ctx *ctx) {
    lzlfs_ctx *decoder = lzlfs_new();
    buffer once = noise(4000), twice = joined(once, once);
    size_t len;
    CHECK_OK(try_flushes(ctx, decoder, twice, once.len, 10000, &len));
    CHECK(len < once.len + 400);
    release(once);
    release(twice);
    lzlfs_free(decoder);
    lzlfs_free(ctx);
}

static void calls_out_of_turn(lzlfs_ctx *ctx) {
    unsigned char frame[200], text[10];
    size_t len;
    lzlfs_stream stream = {NULL, 1, frame, sizeof frame, 1};
    CHECK(lzlfs_flush_stream(NULL, &stream) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_flush_stream(ctx, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_flush_stream(ctx, &stream) == LZLFS_BAD_ARGUMENT && !stream.done);
    stream.src = frame;
    CHECK(lzlfs_flush_stream(ctx, &stream) == LZLFS_BAD_ARGUMENT);

    stream.src = "a";
    CHECK(lzlfs_flush_stream(ctx, &stream) == LZLFS_OK && stream.done);
    size_t left = stream.dst_cap;
    /* With nothing new, a flush writes nothing. */
    CHECK(lzlfs_flush_stream(ctx, &stream) == LZLFS_OK && stream.done && stream.dst_cap == left);
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 2) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress(NULL, frame, sizeof frame - left, text, sizeof text, &len) == LZLFS_TRUNCATED);
    CHECK(lzlfs_compress_stream(ctx, &stream, 1) == LZLFS_OK && stream.done);
    CHECK_OK(lzlfs_decompress(NULL, frame, sizeof frame - stream.dst_cap, text, sizeof text, &len));
    CHECK(len == 1 && text[0] == 'a');

    lzlfs_stream back = {frame, 3, text, sizeof text, 0};
    CHECK_OK(lzlfs_decompress_stream(ctx, &back, 0));
    CHECK(lzlfs_flush_stream(ctx, &stream) == LZLFS_BAD_ARGUMENT);
    lzlfs_free(ctx);
}

int main(void) {
    for (int kind = 0; kind < (UNDER_VALGRIND ? 1 : KINDS); kind++) {
        every_piece_arrives(at_level(1), kind);
        every_piece_arrives(seekable_at_level(6), kind);
    }
    history_is_kept(at_level(1));
    history_is_kept(seekable_at_level(1));
    calls_out_of_turn(at_level(1));
    return 0;
}
