/* Uses the exact parse as zstd's match finder, and writes a .zst file that stock zstd restores. */
#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

#include "files.h"

/* zstd codes what is left byte by byte, so short repeats pay; below this they cost more than they save. */
enum { MIN_LENGTH = 6 };

/* The largest window that `zstd -d` accepts unasked. */
enum { WINDOW_LOG = 27 };

static size_t check_zstd(size_t result) {
    if (ZSTD_isError(result)) fail("zstd", ZSTD_getErrorName(result));
    return result;
}

/* zstd wants each block's sequences to end with a delimiter, which holds the block's last literals.
 * There must be one, even for no input. Factors are cut at the ends of blocks, and pieces that zstd
 * cannot express become literals. */
static size_t to_sequences(const lzlfs_factor *factors, size_t count, size_t len, ZSTD_Sequence *out) {
    size_t made = 0, next = 0;
    for (size_t block = 0; block < len || block == 0; block += ZSTD_BLOCKSIZE_MAX) {
        size_t block_end = len - block < ZSTD_BLOCKSIZE_MAX ? len : block + ZSTD_BLOCKSIZE_MAX;
        size_t literals = block;
        for (; next < count && factors[next].position < block_end; next++) {
            lzlfs_factor factor = factors[next];
            size_t offset = factor.position - factor.source, factor_end = factor.position + factor.length;
            size_t start = factor.position > block ? factor.position : block;
            size_t end = factor_end < block_end ? factor_end : block_end;
            if (end - start >= MIN_LENGTH && offset < (size_t)1 << WINDOW_LOG) {
                out[made++] = (ZSTD_Sequence){offset, start - literals, end - start, 0};
                literals = end;
            }
            if (factor_end > block_end) break;
        }
        out[made++] = (ZSTD_Sequence){0, block_end - literals, 0, 0};
    }
    return made;
}

int main(int argc, char **argv) {
    if (argc != 3) fail("usage", "zstd_sequences INPUT OUTPUT.zst");
    size_t len, count, residual_len;
    unsigned char *plain = read_file(argv[1], &len);

    lzlfs_ctx *ctx = lzlfs_new();
    ZSTD_CCtx *zstd = ZSTD_createCCtx();
    if (!ctx || !zstd) fail("contexts", "out of memory");
    check(ctx, lzlfs_set(ctx, LZLFS_MIN_LENGTH, MIN_LENGTH));
    check(ctx, lzlfs_parse(ctx, plain, len, &count, &residual_len));
    lzlfs_factor *factors = resize(NULL, count * sizeof *factors);
    check(ctx, lzlfs_get_factors(ctx, factors, count));

    /* Each block adds a delimiter, and may cut one factor in two. */
    ZSTD_Sequence *sequences = resize(NULL, (count + 2 * (len / ZSTD_BLOCKSIZE_MAX + 1)) * sizeof *sequences);
    size_t sequence_count = to_sequences(factors, count, len, sequences);
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_compressionLevel, 12));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_windowLog, WINDOW_LOG));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_minMatch, ZSTD_MINMATCH_MIN));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_blockDelimiters, ZSTD_sf_explicitBlockDelimiters));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_validateSequences, 1));
    size_t bound = ZSTD_compressBound(len);
    void *packed = resize(NULL, bound);
    size_t packed_len = check_zstd(ZSTD_compressSequences(zstd, packed, bound, sequences, sequence_count, plain, len));
    write_file(argv[2], packed, packed_len);
    printf("input %zu\nzstd_with_lzlfs %zu\n", len, packed_len);

    free(plain);
    free(factors);
    free(sequences);
    free(packed);
    ZSTD_freeCCtx(zstd);
    lzlfs_free(ctx);
    return 0;
}
