/* Stands for a program that was built against release 0.1.0, and must work with every later library. It
 * has its own copy of that release's declarations, so never edit it to follow lzlfs.h.
 *
 * Compiled with WITH_HEADER, it fails to build unless today's header agrees with that copy. */
#include <stddef.h>
#include <stdint.h>

#include "check.h"

#define NUMBERS(X)                                                                                     \
    X(OK, 0) X(BAD_ARGUMENT, 1) X(OUTPUT_TOO_SMALL, 2) X(NOT_LZLFS, 3) X(UNSUPPORTED, 4)               \
    X(TRUNCATED, 5) X(CORRUPT, 6) X(WRONG_REFERENCE, 7) X(OVER_LIMIT, 8) X(OUT_OF_MEMORY, 9)           \
    X(CANCELLED, 10) X(INTERNAL_ERROR, 11) X(TRAILING_DATA, 12)                                        \
    X(LEVEL, 1) X(PARSER, 2) X(MIN_LENGTH, 3) X(WINDOW, 4) X(MEMORY_LIMIT, 5) X(THREADS, 6) X(RAW, 7)  \
    X(COST_ALPHA, 8) X(COST_BETA, 9)                                                                   \
    X(PARSER_AUTO, 0) X(PARSER_EXACT, 1) X(PARSER_SUFFIX_TREE, 2) X(PARSER_SIMPLIFIED, 3)              \
    X(PARSER_SAMPLED, 4) X(MARKER, 256)

#define STREAM(X, s) \
    X(s, const void *, src) X(s, size_t, src_len) X(s, void *, dst) X(s, size_t, dst_cap) X(s, int, done)
#define FACTOR(X, s) X(s, size_t, position) X(s, size_t, length) X(s, size_t, source) X(s, uint32_t, type)
#define PAIR(X, s) X(s, size_t, reference) X(s, size_t, length)
#define TRIPLE(X, s)                                                                  \
    X(s, uint16_t *, symbols) X(s, size_t, symbol_count) X(s, lzlfs_pair *, pairs) \
    X(s, size_t, pair_count) X(s, size_t *, types) X(s, size_t, type_count)

#define FIELD(s, type, field) type field;

#ifdef WITH_HEADER
#include "lzlfs.h"

/* C99 has no static assertion, but refuses an array of negative length, and a comparison of pointers
 * to different types. */
#define ASSERT(condition) extern char agrees[(condition) ? 1 : -1];
#define SAME_TYPE(pointer, type) ASSERT(sizeof((pointer) == (type *)0))
#define NUMBER(name, value) ASSERT(LZLFS_##name == value)
#define SAME_FIELD(s, type, field) \
    ASSERT(offsetof(s, field) == offsetof(struct old_##s, field)) SAME_TYPE(&((s *)0)->field, type)
#define STRUCT(s, FIELDS)                \
    struct old_##s { FIELDS(FIELD, s) }; \
    ASSERT(sizeof(s) == sizeof(struct old_##s)) FIELDS(SAME_FIELD, s)
typedef int (*old_progress)(void *, uint64_t);
SAME_TYPE((lzlfs_status *)0, int)
SAME_TYPE((lzlfs_param *)0, int)
SAME_TYPE((lzlfs_progress *)0, old_progress)
#else
#define NUMBER(name, value) enum { LZLFS_##name = value };
#define STRUCT(s, FIELDS) typedef struct s { FIELDS(FIELD, s) } s;
typedef struct lzlfs_ctx lzlfs_ctx;
#endif

NUMBERS(NUMBER)
STRUCT(lzlfs_stream, STREAM)
STRUCT(lzlfs_factor, FACTOR)
STRUCT(lzlfs_pair, PAIR)
STRUCT(lzlfs_triple, TRIPLE)

const char *lzlfs_strerror(int);
const char *lzlfs_version(void);
lzlfs_ctx *lzlfs_new(void);
void lzlfs_free(lzlfs_ctx *);
void lzlfs_reset(lzlfs_ctx *);
const char *lzlfs_last_error(const lzlfs_ctx *);
size_t lzlfs_compress_bound(size_t);
int lzlfs_compress(lzlfs_ctx *, const void *, size_t, void *, size_t, size_t *);
int lzlfs_decompress(lzlfs_ctx *, const void *, size_t, void *, size_t, size_t *);
int lzlfs_decompressed_size(const void *, size_t, uint64_t *);
int lzlfs_compress_memory(lzlfs_ctx *, uint64_t *);
int lzlfs_decompress_memory(const void *, size_t, uint64_t *);
int lzlfs_set(lzlfs_ctx *, int, uint64_t);
int lzlfs_set_reference(lzlfs_ctx *, const void *, size_t);
int lzlfs_set_progress(lzlfs_ctx *, int (*)(void *, uint64_t), void *);
int lzlfs_compress_stream(lzlfs_ctx *, lzlfs_stream *, int);
int lzlfs_decompress_stream(lzlfs_ctx *, lzlfs_stream *, int);
int lzlfs_parse(lzlfs_ctx *, const void *, size_t, size_t *, size_t *);
int lzlfs_get_factors(lzlfs_ctx *, lzlfs_factor *, size_t);
int lzlfs_get_triple(lzlfs_ctx *, const void *, size_t, lzlfs_triple *);
int lzlfs_restore(lzlfs_ctx *, const lzlfs_factor *, size_t, const void *, size_t, void *, size_t, size_t *);
int lzlfs_restore_triple(lzlfs_ctx *, const lzlfs_triple *, void *, size_t, size_t *);

static const char TEXT[] = "abcabcaabcdabcacabc$";
enum { LEN = sizeof TEXT - 1, ROOM = 200 };

static int note(void *user, uint64_t finished) {
    *(uint64_t *)user = finished;
    return 0;
}

static void one_shot(lzlfs_ctx *ctx) {
    char frame[ROOM], text[LEN];
    size_t frame_len, len;
    uint64_t size, finished = 0;
    CHECK_OK(lzlfs_set_reference(ctx, "old", 3));
    CHECK_OK(lzlfs_set_progress(ctx, note, &finished));
    CHECK_OK(lzlfs_compress(ctx, TEXT, LEN, frame, ROOM, &frame_len));
    CHECK(finished == LEN && frame_len <= lzlfs_compress_bound(LEN));
    CHECK_OK(lzlfs_set_progress(ctx, NULL, NULL));
    CHECK(lzlfs_decompressed_size(frame, frame_len, &size) == LZLFS_OK && size == LEN);
    CHECK_OK(lzlfs_decompress_memory(frame, frame_len, &size));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, size));
    CHECK_OK(lzlfs_decompress(ctx, frame, frame_len, text, LEN, &len));
    CHECK(len == LEN && memcmp(text, TEXT, LEN) == 0);
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 0));
    CHECK(lzlfs_compress_memory(ctx, &size) == LZLFS_OK && size > 0);
    CHECK(lzlfs_decompress(NULL, frame, frame_len, text, LEN, &len) == LZLFS_WRONG_REFERENCE);
    CHECK(lzlfs_decompress(ctx, frame, frame_len, text, 1, &len) == LZLFS_OUTPUT_TOO_SMALL && len == LEN);
    CHECK(*lzlfs_last_error(ctx) && *lzlfs_strerror(LZLFS_CORRUPT) && strchr(lzlfs_version(), '.'));
}

static void streams(lzlfs_ctx *ctx) {
    char frame[ROOM], text[LEN];
    lzlfs_stream in = {TEXT, LEN, frame, ROOM, 0};
    CHECK(lzlfs_compress_stream(ctx, &in, 1) == LZLFS_OK && in.done == 1 && in.src == TEXT + LEN);
    lzlfs_stream out = {frame, ROOM - in.dst_cap, text, LEN, 0};
    CHECK(lzlfs_decompress_stream(ctx, &out, 1) == LZLFS_OK && out.done == 1 && out.dst == text + LEN);
    CHECK(out.src_len == 0 && memcmp(text, TEXT, LEN) == 0);
}

static void parse(lzlfs_ctx *ctx) {
    lzlfs_factor factors[4];
    lzlfs_pair pairs[4];
    uint16_t symbols[10];
    size_t types[4], count, len;
    lzlfs_triple triple = {symbols, 10, pairs, 4, types, 4};
    char text[LEN];
    CHECK(lzlfs_parse(ctx, TEXT, LEN, &count, &len) == LZLFS_OK && count == 4 && len == 6);
    CHECK_OK(lzlfs_get_factors(ctx, factors, 4));
    CHECK(factors[2].position == 11 && factors[2].length == 4);
    CHECK(factors[2].source == 0 && factors[2].type == 2);
    CHECK(lzlfs_restore(ctx, factors, 4, "abcdc$", 6, text, LEN, &len) == LZLFS_OK && len == LEN);
    CHECK_OK(lzlfs_get_triple(ctx, TEXT, LEN, &triple));
    CHECK(symbols[3] == LZLFS_MARKER && types[1] == 3);
    CHECK(triple.pair_count == 3 && pairs[1].reference == 1 && pairs[1].length == 3);
    CHECK_OK(lzlfs_restore_triple(ctx, &triple, text, LEN, &len));
    CHECK(len == LEN && memcmp(text, TEXT, LEN) == 0);
    lzlfs_reset(ctx);
    CHECK(lzlfs_get_factors(ctx, factors, 4) == LZLFS_BAD_ARGUMENT);
}

/* A later release may widen a range, but must take both ends of these. */
static void settings(lzlfs_ctx *ctx) {
    static const struct {
        int param;
        uint64_t least, most;
    } ranges[] = {
        {LZLFS_LEVEL, 1, 9},
        {LZLFS_PARSER, LZLFS_PARSER_AUTO, LZLFS_PARSER_SAMPLED},
        {LZLFS_MIN_LENGTH, 2, UINT64_MAX},
        {LZLFS_WINDOW, 64 << 10, (uint64_t)128 << 30},
        {LZLFS_MEMORY_LIMIT, 0, UINT64_MAX},
        {LZLFS_THREADS, 0, 256},
        {LZLFS_RAW, 0, 1},
        {LZLFS_COST_ALPHA, 0, 255},
        {LZLFS_COST_BETA, 0, UINT64_MAX},
    };
    for (size_t i = 0; i < COUNT(ranges); i++) {
        CHECK_OK(lzlfs_set(ctx, ranges[i].param, ranges[i].least));
        CHECK_OK(lzlfs_set(ctx, ranges[i].param, ranges[i].most));
    }
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    one_shot(ctx);
    streams(ctx);
    parse(ctx);
    settings(ctx);
    lzlfs_free(ctx);
    return 0;
}
