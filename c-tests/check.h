/* What the C tests share: a check that names its line, and generated inputs. Valid as C and as C++. */
#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lzlfs.h"

#define CHECK(condition)                                                           \
    do {                                                                           \
        if (!(condition)) {                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                               \
        }                                                                          \
    } while (0)

#define CHECK_OK(call) CHECK((call) == LZLFS_OK)

typedef struct {
    unsigned char *bytes;
    size_t len;
} buffer;

/* Uninitialised, and exactly as long as asked, so that valgrind sees any stray access. */
static inline buffer allocate(size_t len) {
    buffer made;
    made.bytes = (unsigned char *)malloc(len ? len : 1);
    made.len = len;
    CHECK(made.bytes != NULL);
    return made;
}

static inline uint32_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*state >> 32);
}

static inline buffer noise(size_t len, uint64_t seed) {
    buffer made = allocate(len);
    for (size_t i = 0; i < len; i++) made.bytes[i] = (unsigned char)(next_random(&seed) >> 24);
    return made;
}

/* Eight versions of some letters, each with a change in about every hundredth byte. */
static inline buffer versions(size_t len, uint64_t seed) {
    buffer made = allocate(len);
    size_t period = len / 8 + 1;
    for (size_t i = 0; i < len; i++) {
        uint32_t random = next_random(&seed);
        int is_new = i < period || random % 100 == 0;
        made.bytes[i] = is_new ? (unsigned char)"etaoin s"[random >> 29] : made.bytes[i - period];
    }
    return made;
}

static inline buffer compress(lzlfs_ctx *ctx, buffer plain) {
    buffer packed = allocate(lzlfs_compress_bound(plain.len));
    CHECK_OK(lzlfs_compress(ctx, plain.bytes, plain.len, packed.bytes, packed.len, &packed.len));
    return packed;
}

static inline int equal(buffer a, buffer b) {
    return a.len == b.len && memcmp(a.bytes, b.bytes, a.len) == 0;
}

/* Decompresses into a buffer as long as `plain`. Success with any other bytes fails the test. */
static inline lzlfs_status try_restore(lzlfs_ctx *ctx, buffer packed, buffer plain) {
    buffer out = allocate(plain.len);
    lzlfs_status status = lzlfs_decompress(ctx, packed.bytes, packed.len, out.bytes, out.len, &out.len);
    CHECK(status != LZLFS_OK || equal(out, plain));
    free(out.bytes);
    return status;
}

#endif
