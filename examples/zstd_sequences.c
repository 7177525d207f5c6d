/* A filter that writes a standard .zst, with lzlfs as zstd's long-range match finder:
 *
 *     zstd_sequences [WINDOW_LOG] < versions.tar > versions.tar.zst
 *
 * zstd asks for the sequences of each block of 128 KiB. lzlfs gives the long matches, from anywhere in the
 * window, and gaps.h finds short ones in what is left. It takes about two and a third windows of memory. */
#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

#include "files.h"
#include "gaps.h"

/* The default is the largest window that `zstd -d` accepts unasked. */
enum { MIN_WINDOW_LOG = 17, DEFAULT_WINDOW_LOG = 27, MAX_WINDOW_LOG = 30 };

typedef struct {
    lzlfs_ctx *lzlfs;
    /* A block has at most a factor for each of its bytes. */
    lzlfs_factor factors[ZSTD_BLOCKSIZE_MAX];
    gap_finder gaps;
    /* The length of the blocks so far. */
    size_t position;
} producer;

static size_t check_zstd(size_t result) {
    if (ZSTD_isError(result)) fail("zstd", ZSTD_getErrorName(result));
    return result;
}

/* zstd has room for a sequence in every three bytes, and none here is shorter. */
static size_t produce(void *state, ZSTD_Sequence *out, size_t capacity, const void *src, size_t len,
                      const void *dict, size_t dict_len, int level, size_t window) {
    producer *self = state;
    const unsigned char *block = src;
    size_t count, made = 0, at = 0;
    (void)capacity, (void)dict, (void)dict_len, (void)level;
    check(self->lzlfs, lzlfs_parse_next(self->lzlfs, block, len, &count));
    check(self->lzlfs, lzlfs_get_factors(self->lzlfs, self->factors, count));
    for (size_t i = 0; i <= count; i++) {
        /* An empty match ends the block's last gap, and tells zstd that the list is complete. */
        lzlfs_factor end = {self->position + len, 0, self->position + len, 0};
        lzlfs_factor factor = i < count ? self->factors[i] : end;
        size_t start = factor.position - self->position, literals;
        if (i < count && factor.length < ZSTD_MINMATCH_MIN) continue;
        made += match_gap(&self->gaps, block + at, start - at, self->position + at, window, out + made, &literals);
        out[made++] = (ZSTD_Sequence){factor.position - factor.source, literals, factor.length, 0};
        at = start + factor.length;
    }
    self->position += len;
    return made;
}

int main(int argc, char **argv) {
    static producer self;
    static unsigned char plain[ZSTD_BLOCKSIZE_MAX], packed[ZSTD_BLOCKSIZE_MAX];
    char *rest = "";
    long window_log = argc > 1 ? strtol(argv[1], &rest, 10) : DEFAULT_WINDOW_LOG;
    if (argc > 2 || *rest || window_log < MIN_WINDOW_LOG || window_log > MAX_WINDOW_LOG)
        fail("usage", "zstd_sequences [WINDOW_LOG, from 17 to 30] < INPUT > OUTPUT.zst");

    ZSTD_CCtx *zstd = ZSTD_createCCtx();
    self.lzlfs = lzlfs_new();
    if (!zstd || !self.lzlfs) fail("contexts", "out of memory");
    check(self.lzlfs, lzlfs_set(self.lzlfs, LZLFS_LEVEL, 2));
    check(self.lzlfs, lzlfs_set(self.lzlfs, LZLFS_WINDOW, (uint64_t)1 << window_log));
    ZSTD_registerSequenceProducer(zstd, &self, produce);
    /* zstd finds no matches, so its level only says how carefully it picks its entropy tables. */
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_strategy, ZSTD_lazy));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_windowLog, (int)window_log));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_searchForExternalRepcodes, ZSTD_ps_enable));
    check_zstd(ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1));

    for (int last = 0; !last;) {
        ZSTD_inBuffer in = {plain, fread(plain, 1, sizeof plain, stdin), 0};
        size_t unflushed;
        if (ferror(stdin)) fail("stdin", strerror(errno));
        last = in.size < sizeof plain;
        do {
            ZSTD_outBuffer out = {packed, sizeof packed, 0};
            unflushed = check_zstd(ZSTD_compressStream2(zstd, &out, &in, last ? ZSTD_e_end : ZSTD_e_continue));
            if (fwrite(packed, 1, out.pos, stdout) != out.pos) fail("stdout", strerror(errno));
        } while (last ? unflushed > 0 : in.pos < in.size);
    }
    if (fclose(stdout) != 0) fail("stdout", strerror(errno));
    ZSTD_freeCCtx(zstd);
    lzlfs_free(self.lzlfs);
    return 0;
}
