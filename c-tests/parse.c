/* The parse, the triple and their inverses, on the paper's first example; then raw mode. */
#include "storages.h"

static const char EXAMPLE[] = "abcabcaabcdabcacabc$";
enum { LEN = sizeof EXAMPLE - 1, M = LZLFS_MARKER };

static void factors(lzlfs_ctx *ctx) {
    static const size_t expected[4][4] = {{3, 4, 0, 1}, {7, 3, 0, 3}, {11, 4, 0, 2}, {16, 3, 0, 3}};
    lzlfs_factor found[4];
    const char *residual = "abcdc$";
    char text[LEN];
    size_t len;
    CHECK(lzlfs_get_factors(ctx, found, 3) == LZLFS_OUTPUT_TOO_SMALL);
    CHECK_OK(lzlfs_get_factors(ctx, found, 4));
    for (size_t i = 0; i < 4; i++) {
        size_t row[4] = {found[i].position, found[i].length, found[i].source, found[i].type};
        CHECK(memcmp(row, expected[i], sizeof row) == 0);
    }

    CHECK(lzlfs_restore(NULL, found, 4, residual, 6, NULL, 0, &len) == LZLFS_OUTPUT_TOO_SMALL && len == LEN);
    CHECK_OK(lzlfs_restore(NULL, found, 4, residual, 6, text, LEN, &len));
    CHECK(len == LEN && memcmp(text, EXAMPLE, LEN) == 0);
    CHECK(lzlfs_restore(NULL, found, 4, residual, 2, text, LEN, &len) == LZLFS_CORRUPT);
    found[1].source = found[1].position;
    CHECK(lzlfs_restore(NULL, found, 4, residual, 6, text, LEN, &len) == LZLFS_CORRUPT);
}

static void triple(lzlfs_ctx *ctx) {
    static const uint16_t expected_symbols[] = {'a', 'b', 'c', M, M, 'd', M, 'c', M, '$'};
    static const lzlfs_pair expected_pairs[] = {{3, 4}, {1, 3}, {1, 4}};
    static const size_t expected_types[] = {1, 3, 2, 3};
    uint16_t symbols[10];
    lzlfs_pair pairs[4];
    size_t types[4], len;
    char text[LEN];
    lzlfs_triple sizes = {NULL, 0, NULL, 0, NULL, 0}, found = {symbols, 10, pairs, 4, types, 4};
    CHECK(lzlfs_get_triple(ctx, EXAMPLE, LEN, &sizes) == LZLFS_OUTPUT_TOO_SMALL);
    CHECK(sizes.symbol_count == 10 && sizes.pair_count == 3 && sizes.type_count == 4);
    /* The counts now claim room in arrays that are NULL. */
    CHECK(lzlfs_get_triple(ctx, EXAMPLE, LEN, &sizes) == LZLFS_BAD_ARGUMENT);
    CHECK(sizes.symbol_count == 0 && sizes.pair_count == 0 && sizes.type_count == 0);
    CHECK(lzlfs_get_triple(ctx, EXAMPLE, LEN - 1, &sizes) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_get_triple(ctx, EXAMPLE, LEN, &found));
    CHECK(memcmp(symbols, expected_symbols, sizeof symbols) == 0);
    CHECK(found.pair_count == 3 && memcmp(pairs, expected_pairs, sizeof expected_pairs) == 0);
    CHECK(memcmp(types, expected_types, sizeof types) == 0);

    CHECK_OK(lzlfs_restore_triple(NULL, &found, text, LEN, &len));
    CHECK(len == LEN && memcmp(text, EXAMPLE, LEN) == 0);
    found.pair_count = 2;
    CHECK(lzlfs_restore_triple(NULL, &found, text, LEN, &len) == LZLFS_CORRUPT);
}

static void cost_rule(lzlfs_ctx *ctx) {
    size_t count, residual_len;
    CHECK_OK(lzlfs_set(ctx, LZLFS_COST_ALPHA, 30));
    CHECK_OK(lzlfs_set(ctx, LZLFS_COST_BETA, 80));
    CHECK_OK(lzlfs_parse(ctx, EXAMPLE, LEN, &count, &residual_len));
    CHECK(count == 0 && residual_len == LEN);
    CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, LZLFS_PARSER_SAMPLED));
    CHECK(lzlfs_parse(ctx, EXAMPLE, LEN, &count, &residual_len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_get_factors(ctx, NULL, 0) == LZLFS_BAD_ARGUMENT);
}

/* The first version is all residual, so it stands in the frame as it is. */
static void raw_mode(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    CHECK_OK(lzlfs_set(ctx, LZLFS_RAW, 1));
    buffer plain = versions(NOISE, 10000, 80000), raw = compress(ctx, plain);
    size_t at = 0;
    while (at + 10000 <= raw.len && memcmp(raw.bytes + at, plain.bytes, 10000) != 0) at++;
    CHECK(at + 10000 <= raw.len && raw.len < 20000);
    CHECK_OK(try_decompress(NULL, raw, plain));
    release(plain);
    release(raw);
    lzlfs_free(ctx);
}

static int cancel(void *user, uint64_t finished) {
    return finished >= *(uint64_t *)user;
}

static void pieces(void) {
    lzlfs_ctx *ctx = at_level(3);
    buffer text = versions(TEXT, 20000, 200000);
    lzlfs_triple sizes = {NULL, 0, NULL, 0, NULL, 0};
    size_t count = 1;
    uint64_t stop = 50000;
    CHECK(lzlfs_parse_next(NULL, "", 0, &count) == LZLFS_BAD_ARGUMENT && count == 0);
    CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, LZLFS_PARSER_EXACT));
    CHECK(lzlfs_parse_next(ctx, "", 0, &count) == LZLFS_BAD_ARGUMENT && strstr(lzlfs_last_error(ctx), "sampled"));
    CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, LZLFS_PARSER_AUTO));
    CHECK_OK(lzlfs_set(ctx, LZLFS_WINDOW, 70000));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 100000));
    CHECK(lzlfs_parse_next(ctx, "", 0, &count) == LZLFS_OVER_LIMIT);
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 0));

    /* A bad argument, a whole parse and a refused setter all leave the text as it is. */
    CHECK_OK(try_pieces(ctx, part_of(text, 0, 90000), 0, 7000, 70000));
    CHECK(lzlfs_get_triple(ctx, text.bytes, 6000, &sizes) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_parse_next(ctx, NULL, 1, &count) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(try_parse(ctx, part_of(text, 0, 500)));
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(try_pieces(ctx, text, 90000, 50000, 70000));

    lzlfs_reset(ctx);
    CHECK_OK(lzlfs_set_progress(ctx, cancel, &stop));
    CHECK(try_pieces(ctx, text, 0, 30000, 70000) == LZLFS_CANCELLED);
    stop = UINT64_MAX;
    CHECK(lzlfs_parse_next(ctx, "", 0, &count) == LZLFS_CANCELLED);
    lzlfs_reset(ctx);
    CHECK_OK(try_pieces(ctx, text, 0, 30000, 70000));
    release(text);
    lzlfs_free(ctx);
}

int main(void) {
    pieces();
    lzlfs_ctx *ctx = lzlfs_new();
    for (uint64_t parser = LZLFS_PARSER_AUTO; parser <= LZLFS_PARSER_SUFFIX_TREE; parser++) {
        size_t count, residual_len;
        CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, parser));
        CHECK_OK(lzlfs_parse(ctx, EXAMPLE, LEN, &count, &residual_len));
        CHECK(count == 4 && residual_len == 6);
        factors(ctx);
        triple(ctx);
    }
    cost_rule(ctx);
    raw_mode();
    lzlfs_free(ctx);
    return 0;
}
