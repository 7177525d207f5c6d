/* Cut, changed and extended frames get their own statuses, and never give wrong bytes. */
#include "calls.h"

/* Frees `plain`. */
static void cut_and_changed(lzlfs_ctx *ctx, buffer plain) {
    buffer packed = compress(ctx, plain);
    for (size_t at = 0; at < packed.len; at += UNDER_VALGRIND ? 1 + at / 8 : 1) {
        buffer prefix = copy_of(packed.bytes, at);
        uint64_t size;
        CHECK(try_decompress(ctx, prefix, plain) == LZLFS_TRUNCATED);
        CHECK(lzlfs_decompressed_size(prefix.bytes, prefix.len, &size) == LZLFS_TRUNCATED);
        release(prefix);

        for (unsigned flip = 1; flip <= 0x80; flip <<= 7) {
            packed.bytes[at] ^= flip;
            lzlfs_status status = try_decompress(ctx, packed, plain);
            packed.bytes[at] ^= flip;
            /* A coder may ignore its last bits, and a longer size may run past the end. */
            CHECK(at < 4 ? status == LZLFS_NOT_LZLFS
                         : status == LZLFS_CORRUPT || status == LZLFS_UNSUPPORTED ||
                               status == LZLFS_TRUNCATED || status == LZLFS_OK);
        }
    }
    CHECK_OK(try_decompress(ctx, packed, plain));
    release(packed);
    release(plain);
}

static void sequences_of_frames(void) {
    buffer first = sample(TEXT), second = noise(100), garbage = noise(10);
    buffer a = compress(NULL, first), b = compress(NULL, second);
    buffer frames = joined(a, b), plain = joined(first, second), trailing = joined(a, garbage);
    buffer cut = copy_of(frames.bytes, frames.len - 1);
    CHECK_OK(try_decompress(NULL, frames, plain));
    CHECK(try_decompress(NULL, trailing, first) == LZLFS_TRAILING_DATA);
    CHECK(try_decompress(NULL, cut, plain) == LZLFS_TRUNCATED);
    buffer all[] = {first, second, garbage, a, b, frames, plain, trailing, cut};
    for (size_t i = 0; i < COUNT(all); i++) release(all[i]);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    cut_and_changed(ctx, noise(40));
    for (uint64_t level = 2; level <= 8; level += 2) {
        CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, level));
        cut_and_changed(ctx, versions(TEXT, 300, 900));
    }
    sequences_of_frames();
    lzlfs_free(ctx);
    return 0;
}
