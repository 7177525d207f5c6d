/* NULLs, misplaced pointers, bad settings and short buffers. This file is also compiled as C++. */
#include "calls.h"

enum { CANARY = 0x5A, CANARY_LEN = 64 };

static void nulls(void) {
    unsigned char frame[64];
    size_t frame_len, len = 7;
    uint64_t size = 7;
    lzlfs_free(NULL);
    lzlfs_reset(NULL);
    CHECK(strcmp(lzlfs_last_error(NULL), "") == 0);
    CHECK_OK(lzlfs_compress(NULL, NULL, 0, frame, sizeof frame, &frame_len));
    CHECK_OK(lzlfs_decompress(NULL, frame, frame_len, NULL, 0, &len));
    CHECK(len == 0);
    CHECK(lzlfs_compress(NULL, NULL, 0, NULL, 0, &len) == LZLFS_OUTPUT_TOO_SMALL && len == frame_len);
    CHECK(lzlfs_decompressed_size(NULL, 0, &size) == LZLFS_TRUNCATED && size == 0);

    CHECK(lzlfs_compress(NULL, NULL, 1, frame, sizeof frame, &len) == LZLFS_BAD_ARGUMENT && len == 0);
    CHECK(lzlfs_compress(NULL, "a", 1, NULL, 64, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress(NULL, "a", 1, frame, sizeof frame, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress(NULL, "a", SIZE_MAX, frame, sizeof frame, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress(NULL, frame + 8, 8, frame, sizeof frame, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress(NULL, NULL, 1, frame, sizeof frame, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress(NULL, frame, frame_len, NULL, 1, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress(NULL, frame, frame_len, NULL, 0, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompressed_size(frame, frame_len, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_set(NULL, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress_stream(NULL, NULL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress_bound(SIZE_MAX) == SIZE_MAX);
}

static void null_results(lzlfs_ctx *ctx) {
    size_t count = 7, len = 7;
    CHECK(lzlfs_parse(ctx, "aaaa", 4, NULL, &len) == LZLFS_BAD_ARGUMENT && len == 0);
    CHECK(lzlfs_parse(NULL, "aaaa", 4, &count, &len) == LZLFS_BAD_ARGUMENT && count == 0);
    CHECK_OK(lzlfs_parse(ctx, NULL, 0, &count, &len));
    CHECK_OK(lzlfs_get_factors(ctx, NULL, 0));
    CHECK(lzlfs_get_triple(ctx, NULL, 0, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_restore_triple(ctx, NULL, NULL, 0, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress_stream(ctx, NULL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_restore(ctx, NULL, 0, NULL, 0, NULL, 0, &len) == LZLFS_OK && len == 0);
}

/* All zeros is an empty stream and an empty triple, so only the address is at fault. */
static void misaligned(lzlfs_ctx *ctx) {
    size_t zeros[16] = {0}, count, len;
    void *odd = (char *)zeros + 1;
    CHECK_OK(lzlfs_parse(ctx, NULL, 0, &count, &len));
    CHECK(lzlfs_get_factors(ctx, (lzlfs_factor *)odd, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_get_triple(ctx, NULL, 0, (lzlfs_triple *)odd) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_restore_triple(ctx, (lzlfs_triple *)odd, NULL, 0, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress_stream(ctx, (lzlfs_stream *)odd, 0) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress_stream(ctx, (lzlfs_stream *)odd, 0) == LZLFS_BAD_ARGUMENT);
}

static void output_over_the_reference(lzlfs_ctx *ctx) {
    unsigned char area[200] = {0}, frame[100];
    size_t frame_len, len;
    CHECK_OK(lzlfs_set_reference(ctx, area, 100));
    CHECK_OK(lzlfs_compress(ctx, area, 100, frame, sizeof frame, &frame_len));
    lzlfs_stream stream = {frame, frame_len, area + 99, 100, 0};
    CHECK(lzlfs_compress(ctx, "a", 1, area + 99, 100, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress(ctx, frame, frame_len, area + 99, 100, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_compress_stream(ctx, &stream, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_decompress_stream(ctx, &stream, 1) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_decompress(ctx, frame, frame_len, area + 100, 100, &len));
    CHECK_OK(lzlfs_set_reference(ctx, NULL, 0));
}

static void settings(lzlfs_ctx *ctx) {
    static const struct {
        lzlfs_param param;
        uint64_t value;
        const char *named;
    } bad[] = {
        {LZLFS_LEVEL, 0, "level"},       {LZLFS_LEVEL, 10, "level"},   {LZLFS_LEVEL, 0x100000001, "level"},
        {LZLFS_PARSER, 5, "parser"},     {LZLFS_MIN_LENGTH, 1, "minimum length"},
        {LZLFS_WINDOW, 100, "window"},   {LZLFS_WINDOW, UINT64_MAX, "window"},
        {LZLFS_THREADS, 257, "threads"}, {LZLFS_RAW, 2, "raw"},        {LZLFS_COST_ALPHA, 256, "alpha"},
        {0, 0, "parameter"},             {-1, 0, "parameter"},         {1000, 0, "parameter"},
    };
    for (size_t i = 0; i < COUNT(bad); i++) {
        CHECK(lzlfs_set(ctx, bad[i].param, bad[i].value) == LZLFS_BAD_ARGUMENT);
        CHECK(strstr(lzlfs_last_error(ctx), bad[i].named) != NULL);
    }
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, 2));
    CHECK(strcmp(lzlfs_last_error(ctx), "") == 0);
}

/* Every capacity up to the size of `result` is respected, and the size is reported. */
static void short_buffers(lzlfs_ctx *ctx, one_shot_call call, buffer input, buffer result) {
    buffer out = allocate(result.len + CANARY_LEN);
    for (size_t capacity = 0; capacity <= result.len; capacity += UNDER_VALGRIND ? 20 : 1) {
        size_t len;
        memset(out.bytes, CANARY, out.len);
        lzlfs_status status = call(ctx, input.bytes, input.len, out.bytes, capacity, &len);
        CHECK(status == (capacity < result.len ? LZLFS_OUTPUT_TOO_SMALL : LZLFS_OK));
        CHECK(len == result.len);
        CHECK(status != LZLFS_OK || memcmp(out.bytes, result.bytes, len) == 0);
        for (size_t i = capacity; i < out.len; i++) CHECK(out.bytes[i] == CANARY);
    }
    release(out);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    nulls();
    null_results(ctx);
    misaligned(ctx);
    output_over_the_reference(ctx);
    settings(ctx);
    buffer plain = versions(TEXT, 300, 1000), packed = compress(ctx, plain);
    short_buffers(ctx, lzlfs_compress, plain, packed);
    short_buffers(ctx, lzlfs_decompress, packed, plain);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
    return 0;
}
