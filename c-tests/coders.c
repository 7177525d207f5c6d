/* The samples reach every coder and filter, which is what the other tests count on. */
#include "calls.h"

enum { STORED, ZSTD, DNA, LEGACY_BWT, LEGACY_LZ, MIXING, BWT, LZ, BWT_OR_LZ };

static size_t read_number(const unsigned char **at) {
    size_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
        unsigned char byte = *(*at)++;
        number |= (size_t)(byte & 0x7F) << shift;
        if (byte < 0x80) return number;
    }
}

static void skip_numbers(const unsigned char **at, size_t count) {
    while (count-- > 0) read_number(at);
}

/* Walks the directory of the frame's first block, as docs/format.md lays it out. */
static void check_directory(buffer frame, int kind, int coder) {
    enum { FRAME_HEADER = 7, LAST_CODED_BLOCK = 129, CHECKS = 12 };
    const unsigned char *at = frame.bytes + FRAME_HEADER;
    CHECK(*at++ == LAST_CODED_BLOCK);
    skip_numbers(&at, 2);
    at += CHECKS;
    CHECK(*at++ == (kind == FASTA));
    if (kind == FASTA) {
        skip_numbers(&at, 1);
        int layout_coder = *at++;
        skip_numbers(&at, layout_coder == STORED ? 1 : 2);
    }
    size_t factor_count = read_number(&at);
    CHECK(factor_count > 0);
    at += 3;
    skip_numbers(&at, 2);
    CHECK(*at++ == (kind == CODE));
    if (kind == CODE) skip_numbers(&at, 2 * read_number(&at));
    size_t chunk_count = read_number(&at);
    CHECK(chunk_count == 1 && (coder == BWT_OR_LZ ? *at == BWT || *at == LZ : *at == coder));
}

int main(void) {
    /* On samples this short, levels 6 and 7 run both of their coders and keep the better result. On the
     * text they are about equal. */
    static const int coders[3][KINDS] = {
        {ZSTD, ZSTD, ZSTD, DNA, STORED},
        {BWT_OR_LZ, BWT, LZ, DNA, STORED},
        {MIXING, MIXING, MIXING, DNA, STORED}};
    for (uint64_t level = 1; level <= 9; level++) {
        lzlfs_ctx *ctx = at_level(level);
        for (int kind = 0; kind < KINDS; kind++) {
            buffer plain = sample(kind), packed = compress(ctx, plain);
            check_directory(packed, kind, coders[(level >= 6) + (level >= 8)][kind]);
            release(plain);
            release(packed);
        }
        lzlfs_free(ctx);
    }
    return 0;
}
