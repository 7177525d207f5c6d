/* No call strays outside its buffers, at any level or on any content, with good frames or damaged. */
#include "calls.h"

/* The checksum is verified last, so a changed payload does reach its coder. */
static void damaged(lzlfs_ctx *ctx, buffer plain, size_t rounds, uint64_t seed) {
    buffer packed = compress(ctx, plain);
    for (size_t round = 0; round < rounds; round++) {
        buffer changed = copy_of(packed.bytes, packed.len);
        size_t at = next_random(&seed) % packed.len;
        /* A tail of ones or of zeros makes a decoder want far more or far fewer bytes than it has. */
        if (seed >> 63) memset(changed.bytes + at, seed >> 62 & 1 ? 0xFF : 0, packed.len - at);
        changed.bytes[at] = packed.bytes[at] ^ (unsigned char)(1 << next_random(&seed) % 8);
        lzlfs_status status = round % 2 ? try_stream(ctx, lzlfs_decompress_stream, changed, plain, 300)
                                        : try_decompress(ctx, changed, plain);
        CHECK(status == LZLFS_OK || (status >= LZLFS_NOT_LZLFS && status <= LZLFS_WRONG_REFERENCE));
        release(changed);
    }
    release(packed);
}

static void frames(uint64_t level, int kind) {
    lzlfs_ctx *ctx = at_level(level);
    buffer plain = sample(kind);
    check_every_way(ctx, plain);
    damaged(ctx, plain, UNDER_VALGRIND ? 2 : 12, level * KINDS + kind);
    /* Valgrind's share is one kind at each level. */
    if (!UNDER_VALGRIND || level % KINDS == (uint64_t)kind) {
        /* The patch copies from the reference's first and last bytes. */
        buffer reference = copy_of(plain.bytes + VERSION_LEN / 4, VERSION_LEN / 2);
        CHECK_OK(lzlfs_set_reference(ctx, reference.bytes, reference.len));
        check_every_way(ctx, plain);
        damaged(ctx, plain, UNDER_VALGRIND ? 1 : 4, level);
        release(reference);
    }
    release(plain);
    lzlfs_free(ctx);
}

static void parses(uint64_t parser, int kind) {
    lzlfs_ctx *ctx = at_level(1);
    buffer plain = sample(kind);
    CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, parser));
    CHECK_OK(try_parse(ctx, plain));
    CHECK_OK(lzlfs_set(ctx, LZLFS_RAW, 1));
    check_every_way(ctx, plain);
    release(plain);
    lzlfs_free(ctx);
}

static void several_chunks(uint64_t level) {
    lzlfs_ctx *ctx = at_level(level);
    buffer plain = mixture();
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 2));
    check_every_way(ctx, plain);
    damaged(ctx, plain, UNDER_VALGRIND ? 2 : 12, level);
    release(plain);
    lzlfs_free(ctx);
}

static void everything(void) {
    several_chunks(2);
    several_chunks(6);
    for (int kind = 0; kind < KINDS; kind++) {
        for (uint64_t level = 1; level <= 9; level++) frames(level, kind);
        for (uint64_t parser = LZLFS_PARSER_EXACT; parser <= LZLFS_PARSER_SAMPLED; parser++) {
            parses(parser, kind);
        }
    }
}

int main(void) {
    everything();
    /* Valgrind has watched both ends already. */
    guard_side = GUARD_BEFORE;
    if (!UNDER_VALGRIND) everything();
    return 0;
}
