/* As second_release.c, for what release 0.3.0 added: batches, totals, recovery, the parse in pieces and the
 * version macros. It has its own copy of those declarations, so never edit it to follow lzlfs.h.
 *
 * Compiled with WITH_HEADER, it fails to build unless today's header agrees with that copy. */
#include <stddef.h>
#include <stdint.h>

#include "check.h"

typedef int64_t (*old_read)(void *, void *, size_t, uint64_t);
typedef int64_t (*old_write)(void *, const void *, size_t, uint64_t);
typedef int (*old_sync)(void *);
typedef int (*old_truncate)(void *, uint64_t);

#define NUMBERS(X) X(OK, 0) X(TRUNCATED, 5) X(CORRUPT, 6) X(CANCELLED, 10)

#define STORAGE(X, s)                                                                   \
    X(s, void *, user) X(s, uint64_t, size) X(s, old_read, read) X(s, old_write, write) \
    X(s, old_sync, sync) X(s, old_truncate, truncate)
#define ENTRY(X, s)                                                                             \
    X(s, uint64_t, number) X(s, uint64_t, offset) X(s, uint64_t, size) X(s, const char *, name) \
    X(s, size_t, name_len)
#define FACTOR(X, s) X(s, size_t, position) X(s, size_t, length) X(s, size_t, source) X(s, uint32_t, type)
#define SUMMARY(X, s)                                                            \
    X(s, uint64_t, frames) X(s, uint64_t, blocks) X(s, uint64_t, compressed)     \
    X(s, uint64_t, decompressed) X(s, uint64_t, window) X(s, uint64_t, memory)   \
    X(s, uint64_t, reference) X(s, uint64_t, seekable) X(s, uint64_t, entries)

#define FIELD(s, type, field) type field;

typedef int (*old_recovered)(void *, const void *, uint64_t);

#ifdef WITH_HEADER
#include "lzlfs.h"

/* The preprocessor would take a macro that is missing for 0. */
#if !defined LZLFS_VERSION_MAJOR || !defined LZLFS_VERSION_MINOR || !defined LZLFS_VERSION_PATCH || \
    LZLFS_VERSION_MAJOR * 10000 + LZLFS_VERSION_MINOR * 100 + LZLFS_VERSION_PATCH < 300
#error "the version macros must be numbers for the preprocessor"
#endif

#define ASSERT(condition) extern char agrees[(condition) ? 1 : -1];
#define NUMBER(name, value) ASSERT(LZLFS_##name == value)
#define SAME_FIELD(s, type, field) \
    ASSERT(offsetof(s, field) == offsetof(struct old_##s, field)) ASSERT(sizeof(&((s *)0)->field == (type *)0))
#define STRUCT(s, FIELDS)                \
    struct old_##s { FIELDS(FIELD, s) }; \
    ASSERT(sizeof(s) == sizeof(struct old_##s)) FIELDS(SAME_FIELD, s)
ASSERT(sizeof((lzlfs_recovered *)0 == (old_recovered *)0))
#else
#define NUMBER(name, value) enum { LZLFS_##name = value };
#define STRUCT(s, FIELDS) typedef struct s { FIELDS(FIELD, s) } s;
typedef struct lzlfs_ctx lzlfs_ctx;
#endif

NUMBERS(NUMBER)
STRUCT(lzlfs_storage, STORAGE)
STRUCT(lzlfs_entry, ENTRY)
STRUCT(lzlfs_factor, FACTOR)
STRUCT(lzlfs_summary, SUMMARY)

lzlfs_ctx *lzlfs_new(void);
void lzlfs_free(lzlfs_ctx *);
void lzlfs_reset(lzlfs_ctx *);
int lzlfs_get_factors(lzlfs_ctx *, lzlfs_factor *, size_t);
int lzlfs_open(lzlfs_ctx *, const lzlfs_storage *, uint64_t *, uint64_t *);
int lzlfs_get_entry(lzlfs_ctx *, uint64_t, lzlfs_entry *);
int lzlfs_append_begin(lzlfs_ctx *, const lzlfs_storage *, const char *, size_t);
int lzlfs_append(lzlfs_ctx *, const void *, size_t, int);

int lzlfs_append_next(lzlfs_ctx *, const char *, size_t);
int lzlfs_inspect(lzlfs_ctx *, const lzlfs_storage *, lzlfs_summary *);
int lzlfs_recover(lzlfs_ctx *, const lzlfs_storage *, uint64_t, uint64_t, old_recovered, void *);
int lzlfs_parse_next(lzlfs_ctx *, const void *, size_t, size_t *);

typedef struct {
    char bytes[2000];
    size_t len;
} file;

static int64_t read_at(void *user, void *dst, size_t len, uint64_t offset) {
    file *from = user;
    if (offset >= from->len) return 0;
    if (len > from->len - offset) len = from->len - offset;
    memcpy(dst, from->bytes + offset, len);
    return (int64_t)len;
}

static int64_t write_at(void *user, const void *src, size_t len, uint64_t offset) {
    file *to = user;
    CHECK(offset + len <= sizeof to->bytes);
    memcpy(to->bytes + offset, src, len);
    to->len = offset + len;
    return (int64_t)len;
}

static int sync_all(void *user) { return user == NULL; }

static int cut(void *user, uint64_t size) {
    ((file *)user)->len = size;
    return 0;
}

/* Writes a part to the file, with one '?' for a loss of unknown length. Without a file it cancels. */
static int keep(void *user, const void *bytes, uint64_t len) {
    if (user == NULL) return 1;
    CHECK((bytes == NULL) == (len == UINT64_MAX));
    write_at(user, bytes ? bytes : "?", bytes ? (size_t)len : 1, ((file *)user)->len);
    return 0;
}

static void batches(lzlfs_ctx *ctx) {
    file held = {{0}, 0}, saved = {{0}, 0};
    lzlfs_storage storage = {&held, 0, read_at, write_at, sync_all, cut};
    lzlfs_summary summary;
    lzlfs_entry entry;
    uint64_t entries;
    size_t ends[4];
    for (size_t i = 0; i < 4; storage.size = ends[i++] = held.len) {
        CHECK_OK(lzlfs_append_begin(ctx, &storage, "a", 1));
        CHECK_OK(lzlfs_append(ctx, "12", 2, 0));
        CHECK_OK(lzlfs_append_next(ctx, "b", 1));
        CHECK_OK(lzlfs_append(ctx, "3", 1, 1));
    }
    CHECK_OK(lzlfs_inspect(NULL, &storage, &summary));
    CHECK(summary.frames == 4 && summary.blocks == 4 && summary.seekable == 4 && summary.entries == 8);
    CHECK(summary.compressed == held.len && summary.decompressed == 12 && summary.reference == 0);
    CHECK(summary.window >= 65536 && summary.memory > 0);

    /* Two damaged commits in a row cost the names of one batch. */
    held.bytes[ends[1] - 6] ^= 1;
    held.bytes[ends[2] - 6] ^= 1;
    CHECK(lzlfs_open(ctx, &storage, NULL, &entries) == LZLFS_OK && entries == 7);
    CHECK_OK(lzlfs_get_entry(ctx, 1, &entry));
    CHECK(lzlfs_get_entry(ctx, 2, &entry) == LZLFS_CORRUPT && entry.name == NULL);
    CHECK(entry.number == 2 && entry.offset == 3 && entry.size == 3 && entry.name_len == 0);
    CHECK(lzlfs_get_entry(ctx, 3, &entry) == LZLFS_CORRUPT && strcmp(entry.name, "a") == 0);
    lzlfs_reset(ctx);

    CHECK_OK(lzlfs_recover(ctx, &storage, 2, 3, keep, &saved));
    CHECK(lzlfs_recover(ctx, &storage, 0, 1, keep, NULL) == LZLFS_CANCELLED);
    storage.size = held.len = ends[0] - 1;
    CHECK_OK(lzlfs_recover(NULL, &storage, 0, UINT64_MAX, keep, &saved));
    CHECK(saved.len == 7 && memcmp(saved.bytes, "312123?", 7) == 0);
    CHECK(lzlfs_inspect(ctx, &storage, &summary) == LZLFS_TRUNCATED && summary.frames == 0);
}

static void pieces(lzlfs_ctx *ctx) {
    uint32_t piece[1000], state = 1;
    lzlfs_factor factor;
    size_t count;
    for (size_t i = 0; i < 1000; i++) piece[i] = state = state * 1664525 + 1013904223;
    CHECK(lzlfs_parse_next(ctx, piece, sizeof piece, &count) == LZLFS_OK && count == 0);
    CHECK(lzlfs_parse_next(ctx, piece, sizeof piece, &count) == LZLFS_OK && count == 1);
    CHECK_OK(lzlfs_get_factors(ctx, &factor, 1));
    CHECK(factor.position == sizeof piece && factor.length == sizeof piece && factor.source == 0);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    batches(ctx);
    pieces(ctx);
    lzlfs_free(ctx);
    return 0;
}
