/* Each status comes when it should, in one call and in a stream, and the context then works again.
 * LZLFS_OUT_OF_MEMORY has failed_allocations.c, those of storage have failed_storage.c and archives.c,
 * and no input may give LZLFS_INTERNAL_ERROR. */
#include "calls.h"

static buffer plain, packed;

static void works(lzlfs_ctx *ctx) {
    CHECK_OK(try_stream(ctx, lzlfs_decompress_stream, packed, plain, 1000));
    CHECK(strcmp(lzlfs_last_error(ctx), "") == 0);
    check_every_way(ctx, plain);
}

static void fails(lzlfs_ctx *ctx, lzlfs_status status, lzlfs_status expected) {
    CHECK(status == expected && strcmp(lzlfs_last_error(ctx), "") != 0);
}

static void decompression_fails(lzlfs_ctx *ctx, buffer frame, lzlfs_status expected) {
    fails(ctx, try_decompress(ctx, frame, plain), expected);
    fails(ctx, try_stream(ctx, lzlfs_decompress_stream, frame, plain, 100), expected);
}

static void compression_fails(lzlfs_ctx *ctx, lzlfs_status expected) {
    fails(ctx, try_one_shot(ctx, lzlfs_compress, plain, packed), expected);
    fails(ctx, try_stream(ctx, lzlfs_compress_stream, plain, packed, 100), expected);
}

/* Frees `frame`. */
static void bad_frame(lzlfs_ctx *ctx, buffer frame, lzlfs_status expected) {
    decompression_fails(ctx, frame, expected);
    works(ctx);
    release(frame);
}

static buffer changed_at(size_t at) {
    buffer frame = copy_of(packed.bytes, packed.len);
    frame.bytes[at] ^= 2;
    return frame;
}

static void bad_frames(lzlfs_ctx *ctx) {
    bad_frame(ctx, changed_at(0), LZLFS_NOT_LZLFS);
    bad_frame(ctx, changed_at(4), LZLFS_UNSUPPORTED);
    bad_frame(ctx, changed_at(packed.len / 2), LZLFS_CORRUPT);
    bad_frame(ctx, copy_of(packed.bytes, packed.len / 2), LZLFS_TRUNCATED);
    bad_frame(ctx, joined(packed, plain), LZLFS_TRAILING_DATA);
}

static void bad_calls(lzlfs_ctx *ctx) {
    size_t len;
    fails(ctx, lzlfs_compress(ctx, plain.bytes, plain.len, NULL, 0, &len), LZLFS_OUTPUT_TOO_SMALL);
    fails(ctx, lzlfs_decompress(ctx, packed.bytes, packed.len, NULL, 0, &len), LZLFS_OUTPUT_TOO_SMALL);
    works(ctx);
    CHECK_OK(lzlfs_set(ctx, LZLFS_COST_BETA, 80));
    compression_fails(ctx, LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_set(ctx, LZLFS_COST_BETA, 0));
    works(ctx);
}

static void references(lzlfs_ctx *ctx) {
    CHECK_OK(lzlfs_set_reference(ctx, plain.bytes, plain.len));
    buffer patch = compress(ctx, plain);
    CHECK(patch.len < 100);
    CHECK_OK(lzlfs_set_reference(ctx, plain.bytes, plain.len - 1));
    decompression_fails(ctx, patch, LZLFS_WRONG_REFERENCE);
    CHECK(strstr(lzlfs_last_error(ctx), "wrong reference") != NULL);
    CHECK_OK(lzlfs_set_reference(ctx, plain.bytes, plain.len));
    CHECK_OK(try_decompress(ctx, patch, plain));
    CHECK_OK(lzlfs_set_reference(ctx, NULL, 0));
    bad_frame(ctx, patch, LZLFS_WRONG_REFERENCE);
}

static void limits(lzlfs_ctx *ctx) {
    uint64_t needed;
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 1000));
    fails(ctx, lzlfs_compress_memory(ctx, &needed), LZLFS_OVER_LIMIT);
    fails(ctx, try_parse(ctx, plain), LZLFS_OVER_LIMIT);
    compression_fails(ctx, LZLFS_OVER_LIMIT);
    decompression_fails(ctx, packed, LZLFS_OVER_LIMIT);
    CHECK_OK(lzlfs_decompress_memory(packed.bytes, packed.len, &needed));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, needed));
    CHECK_OK(try_decompress(ctx, packed, plain));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 0));
    CHECK_OK(try_parse(ctx, plain));
    works(ctx);
}

static int stop_after(void *user, uint64_t finished) { return finished > *(uint64_t *)user; }

static void cancelling(lzlfs_ctx *ctx) {
    uint64_t most = plain.len / 2;
    CHECK_OK(lzlfs_set_progress(ctx, stop_after, &most));
    compression_fails(ctx, LZLFS_CANCELLED);
    decompression_fails(ctx, packed, LZLFS_CANCELLED);
    CHECK_OK(try_parse(ctx, plain));
    most = plain.len;
    works(ctx);
    CHECK_OK(lzlfs_set_progress(ctx, NULL, NULL));
}

int main(void) {
    char version[40];
    sprintf(version, "%d.%d.%d", LZLFS_VERSION_MAJOR, LZLFS_VERSION_MINOR, LZLFS_VERSION_PATCH);
    CHECK(strcmp(version, lzlfs_version()) == 0);
    for (lzlfs_status a = LZLFS_OK; a <= LZLFS_NOT_FOUND; a++) {
        for (lzlfs_status b = -1; b < a; b++) CHECK(strcmp(lzlfs_strerror(a), lzlfs_strerror(b)) != 0);
    }
    lzlfs_ctx *ctx = at_level(1);
    plain = sample(TEXT);
    packed = compress(ctx, plain);
    bad_frames(ctx);
    bad_calls(ctx);
    references(ctx);
    limits(ctx);
    cancelling(ctx);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
    return 0;
}
