/* Cut, changed and extended frames get their own statuses, and never give wrong bytes. */
#include "check.h"

static buffer joined(buffer a, buffer b) {
    buffer both = allocate(a.len + b.len);
    memcpy(both.bytes, a.bytes, a.len);
    memcpy(both.bytes + a.len, b.bytes, b.len);
    return both;
}

static void cut_and_changed(lzlfs_ctx *ctx, buffer plain) {
    buffer packed = compress(ctx, plain);
    for (size_t at = 0; at < packed.len; at++) {
        buffer prefix = allocate(at);
        uint64_t size;
        memcpy(prefix.bytes, packed.bytes, at);
        CHECK(try_restore(ctx, prefix, plain) == LZLFS_TRUNCATED);
        CHECK(lzlfs_decompressed_size(prefix.bytes, prefix.len, &size) == LZLFS_TRUNCATED);
        free(prefix.bytes);

        for (unsigned flip = 1; flip <= 0x80; flip <<= 7) {
            packed.bytes[at] ^= flip;
            lzlfs_status status = try_restore(ctx, packed, plain);
            packed.bytes[at] ^= flip;
            /* A coder may ignore its last bits, and a longer size may run past the end. */
            CHECK(at < 4 ? status == LZLFS_NOT_LZLFS
                         : status == LZLFS_CORRUPT || status == LZLFS_UNSUPPORTED ||
                               status == LZLFS_TRUNCATED || status == LZLFS_OK);
        }
    }
    CHECK_OK(try_restore(ctx, packed, plain));
    free(packed.bytes);
    free(plain.bytes);
}

static void sequences_of_frames(void) {
    buffer first = versions(3000, 1), second = noise(100, 2), garbage = noise(10, 3);
    buffer a = compress(NULL, first), b = compress(NULL, second);
    buffer frames = joined(a, b), plain = joined(first, second), trailing = joined(a, garbage);
    CHECK_OK(try_restore(NULL, frames, plain));
    CHECK(try_restore(NULL, trailing, first) == LZLFS_TRAILING_DATA);
    CHECK(try_restore(NULL, garbage, first) == LZLFS_NOT_LZLFS);
    frames.len--;
    CHECK(try_restore(NULL, frames, plain) == LZLFS_TRUNCATED);
    a.bytes[4] = 2;
    CHECK(try_restore(NULL, a, first) == LZLFS_UNSUPPORTED);
    buffer all[] = {first, second, garbage, a, b, frames, plain, trailing};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) free(all[i].bytes);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    cut_and_changed(ctx, noise(40, 1));
    for (uint64_t level = 2; level <= 8; level += 2) {
        CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, level));
        cut_and_changed(ctx, versions(1200, level));
    }
    sequences_of_frames();
    lzlfs_free(ctx);
    return 0;
}
