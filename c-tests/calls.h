/* The library's calls on guarded buffers. Each `try_` function returns the status, and fails the test
 * if a success comes with wrong or undefined bytes, or an error with a length. */
#ifndef CALLS_H
#define CALLS_H

#include "lzlfs.h"
#include "samples.h"

typedef lzlfs_status (*one_shot_call)(lzlfs_ctx *, const void *, size_t, void *, size_t, size_t *);
typedef lzlfs_status (*stream_call)(lzlfs_ctx *, lzlfs_stream *, int);

static inline lzlfs_ctx *at_level(uint64_t level) {
    lzlfs_ctx *ctx = lzlfs_new();
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, level));
    return ctx;
}

static inline buffer compress(lzlfs_ctx *ctx, buffer plain) {
    buffer room = allocate(lzlfs_compress_bound(plain.len));
    size_t len;
    CHECK_OK(lzlfs_compress(ctx, plain.bytes, plain.len, room.bytes, room.len, &len));
    CHECK_DEFINED(room.bytes, len);
    buffer packed = copy_of(room.bytes, len);
    release(room);
    return packed;
}

/* Frees `out`. */
static inline lzlfs_status judge(lzlfs_status status, buffer out, size_t len, buffer expected) {
    if (status == LZLFS_OK) {
        CHECK_DEFINED(out.bytes, len);
        CHECK(len == expected.len && memcmp(out.bytes, expected.bytes, len) == 0);
    } else {
        CHECK(status == LZLFS_OUTPUT_TOO_SMALL ? len > out.len : len == 0);
    }
    release(out);
    return status;
}

static inline lzlfs_status try_one_shot(lzlfs_ctx *ctx, one_shot_call call, buffer input, buffer expected) {
    buffer out = allocate(expected.len);
    size_t len;
    lzlfs_status status = call(ctx, input.bytes, input.len, out.bytes, out.len, &len);
    return judge(status, out, len, expected);
}

static inline lzlfs_status try_decompress(lzlfs_ctx *ctx, buffer packed, buffer plain) {
    return try_one_shot(ctx, lzlfs_decompress, packed, plain);
}

/* A whole stream, through buffers of `piece` bytes. What comes before an error must be right too. */
static inline lzlfs_status try_stream(lzlfs_ctx *ctx, stream_call call, buffer input, buffer expected,
                                      size_t piece) {
    buffer in = allocate(piece), out = allocate(piece);
    size_t read = 0, written = 0;
    lzlfs_status status;
    lzlfs_stream stream;
    do {
        buffer given = at_guard(in, least(piece, input.len - read));
        memcpy(given.bytes, input.bytes + read, given.len);
        (void)VALGRIND_MAKE_MEM_UNDEFINED(out.bytes, out.len);
        stream.src = given.bytes;
        stream.src_len = given.len;
        stream.dst = out.bytes;
        stream.dst_cap = out.len;
        status = call(ctx, &stream, read + given.len == input.len);
        size_t taken = given.len - stream.src_len, made = out.len - stream.dst_cap;
        CHECK(stream.src == given.bytes + taken && stream.dst == out.bytes + made);
        CHECK(status == LZLFS_OK || (taken == 0 && made == 0 && !stream.done));
        CHECK_DEFINED(out.bytes, made);
        CHECK(made <= expected.len - written && memcmp(out.bytes, expected.bytes + written, made) == 0);
        read += taken;
        written += made;
    } while (status == LZLFS_OK && !(stream.done && read == input.len));
    CHECK(status != LZLFS_OK || written == expected.len);
    release(in);
    release(out);
    return status;
}

/* The bytes of `text` that no factor covers. */
static inline buffer residual_of(buffer text, const lzlfs_factor *factors, size_t count, size_t len) {
    buffer residual = allocate(len);
    size_t from = 0, filled = 0;
    for (size_t i = 0; i <= count; i++) {
        size_t to = i < count ? factors[i].position : text.len;
        memcpy(residual.bytes + filled, text.bytes + from, to - from);
        filled += to - from;
        if (i < count) from = to + factors[i].length;
    }
    CHECK(filled == len);
    return residual;
}

static inline lzlfs_status try_factors(lzlfs_ctx *ctx, buffer text, size_t count, size_t residual_len) {
    buffer array = allocate(count * sizeof(lzlfs_factor)), out = allocate(text.len);
    lzlfs_factor *factors = (lzlfs_factor *)array.bytes;
    CHECK_OK(lzlfs_get_factors(ctx, factors, count));
    for (size_t i = 0; i < count; i++) CHECK(factors[i].type >= 1 && factors[i].type <= 3);
    buffer residual = residual_of(text, factors, count, residual_len);
    size_t len;
    lzlfs_status status =
        lzlfs_restore(ctx, factors, count, residual.bytes, residual.len, out.bytes, out.len, &len);
    release(array);
    release(residual);
    return judge(status, out, len, text);
}

static inline lzlfs_status try_triple(lzlfs_ctx *ctx, buffer text) {
    lzlfs_triple sizes = {NULL, 0, NULL, 0, NULL, 0};
    lzlfs_status status = lzlfs_get_triple(ctx, text.bytes, text.len, &sizes);
    if (status != LZLFS_OUTPUT_TOO_SMALL) return status;
    buffer symbols = allocate(sizes.symbol_count * sizeof(uint16_t));
    buffer pairs = allocate(sizes.pair_count * sizeof(lzlfs_pair));
    buffer types = allocate(sizes.type_count * sizeof(size_t));
    lzlfs_triple triple = {(uint16_t *)symbols.bytes, sizes.symbol_count,    (lzlfs_pair *)pairs.bytes,
                           sizes.pair_count,          (size_t *)types.bytes, sizes.type_count};
    status = lzlfs_get_triple(ctx, text.bytes, text.len, &triple);
    if (status == LZLFS_OK) {
        CHECK_DEFINED(symbols.bytes, symbols.len);
        CHECK_DEFINED(pairs.bytes, pairs.len);
        CHECK_DEFINED(types.bytes, types.len);
        buffer out = allocate(text.len);
        size_t len;
        status = lzlfs_restore_triple(ctx, &triple, out.bytes, out.len, &len);
        judge(status, out, len, text);
    } else {
        CHECK(triple.symbol_count == 0 && triple.pair_count == 0 && triple.type_count == 0);
    }
    release(symbols);
    release(pairs);
    release(types);
    return status;
}

/* Parses `text` from `start` on in pieces, through one buffer, and checks every factor. It leaves the text open. */
static inline lzlfs_status try_pieces(lzlfs_ctx *ctx, buffer text, size_t start, size_t piece, size_t window) {
    buffer reused = allocate(piece), list = allocate(piece * sizeof(lzlfs_factor));
    lzlfs_factor *factors = (lzlfs_factor *)(void *)list.bytes;
    lzlfs_status status = LZLFS_OK;
    size_t covered = 0;
    for (size_t at = start; at < text.len && status == LZLFS_OK; at += piece) {
        size_t len = least(piece, text.len - at), count, end = at;
        memcpy(reused.bytes, text.bytes + at, len);
        status = lzlfs_parse_next(ctx, reused.bytes, len, &count);
        CHECK(status == LZLFS_OK ? lzlfs_get_factors(ctx, factors, count) == LZLFS_OK : count == 0);
        for (size_t i = 0; i < count; i++) {
            lzlfs_factor it = factors[i];
            CHECK(it.position >= end && it.source < it.position && it.position - it.source <= window);
            end = it.position + it.length;
            CHECK(end <= at + len && memcmp(text.bytes + it.position, text.bytes + it.source, it.length) == 0);
            covered += it.length;
        }
    }
    CHECK(status != LZLFS_OK || covered > 0);
    release(reused);
    release(list);
    return status;
}

/* Parses `text`, and restores it both from its factors and from its triple. */
static inline lzlfs_status try_parse(lzlfs_ctx *ctx, buffer text) {
    size_t count, residual_len;
    lzlfs_status status = lzlfs_parse(ctx, text.bytes, text.len, &count, &residual_len);
    CHECK(status == LZLFS_OK || (count == 0 && residual_len == 0));
    if (status == LZLFS_OK) status = try_factors(ctx, text, count, residual_len);
    return status == LZLFS_OK ? try_triple(ctx, text) : status;
}

/* Both directions, in one call and as a stream. */
static inline void check_every_way(lzlfs_ctx *ctx, buffer plain) {
    buffer packed = compress(ctx, plain);
    CHECK_OK(try_decompress(ctx, packed, plain));
    CHECK_OK(try_stream(ctx, lzlfs_compress_stream, plain, packed, 1000));
    CHECK_OK(try_stream(ctx, lzlfs_decompress_stream, packed, plain, 1000));
    release(packed);
}

#endif
