/* NULLs, bad settings and short buffers. This file is also compiled as C++. */
#include "check.h"

enum { CANARY = 0xA5, CANARY_LEN = 64 };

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
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        CHECK(lzlfs_set(ctx, bad[i].param, bad[i].value) == LZLFS_BAD_ARGUMENT);
        CHECK(strstr(lzlfs_last_error(ctx), bad[i].named) != NULL);
    }
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, 2));
    CHECK(strcmp(lzlfs_last_error(ctx), "") == 0);
}

static void statuses(void) {
    for (lzlfs_status a = LZLFS_OK; a <= LZLFS_TRAILING_DATA; a++) {
        for (lzlfs_status b = -1; b < a; b++) CHECK(strcmp(lzlfs_strerror(a), lzlfs_strerror(b)) != 0);
    }
    CHECK(strchr(lzlfs_version(), '.') != NULL);
}

typedef lzlfs_status (*one_shot)(lzlfs_ctx *, const void *, size_t, void *, size_t, size_t *);

/* Every capacity up to the size of `result` is respected, and the size is reported. */
static void short_buffers(lzlfs_ctx *ctx, one_shot call, buffer input, buffer result) {
    buffer out = allocate(result.len + CANARY_LEN);
    for (size_t capacity = 0; capacity <= result.len; capacity++) {
        memset(out.bytes, CANARY, result.len + CANARY_LEN);
        lzlfs_status status = call(ctx, input.bytes, input.len, out.bytes, capacity, &out.len);
        CHECK(status == (capacity < result.len ? LZLFS_OUTPUT_TOO_SMALL : LZLFS_OK));
        CHECK(out.len == result.len);
        for (size_t i = capacity; i < result.len + CANARY_LEN; i++) CHECK(out.bytes[i] == CANARY);
    }
    CHECK(equal(out, result));
    free(out.bytes);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    nulls();
    settings(ctx);
    statuses();
    buffer plain = versions(2000, 1), packed = compress(ctx, plain);
    short_buffers(ctx, lzlfs_compress, plain, packed);
    short_buffers(ctx, lzlfs_decompress, packed, plain);
    free(plain.bytes);
    free(packed.bytes);
    lzlfs_free(ctx);
    return 0;
}
