/* As first_release.c, for what came after it: flushes, storage, ranges and archives. It has its own copy
 * of those declarations, so never edit it to follow lzlfs.h.
 *
 * Compiled with WITH_HEADER, it fails to build unless today's header agrees with that copy. */
#include <stddef.h>
#include <stdint.h>

#include "check.h"

typedef int64_t (*old_read)(void *, void *, size_t, uint64_t);
typedef int64_t (*old_write)(void *, const void *, size_t, uint64_t);
typedef int (*old_sync)(void *);
typedef int (*old_truncate)(void *, uint64_t);

#define NUMBERS(X) X(OK, 0) X(IO_ERROR, 13) X(NOT_ARCHIVE, 14) X(NOT_FOUND, 15) X(SEEKABLE, 10) X(MAX_NAME, 4096)

#define STREAM(X, s) \
    X(s, const void *, src) X(s, size_t, src_len) X(s, void *, dst) X(s, size_t, dst_cap) X(s, int, done)
#define STORAGE(X, s)                                                                   \
    X(s, void *, user) X(s, uint64_t, size) X(s, old_read, read) X(s, old_write, write) \
    X(s, old_sync, sync) X(s, old_truncate, truncate)
#define ENTRY(X, s)                                                                             \
    X(s, uint64_t, number) X(s, uint64_t, offset) X(s, uint64_t, size) X(s, const char *, name) \
    X(s, size_t, name_len)

#define FIELD(s, type, field) type field;

#ifdef WITH_HEADER
#include "lzlfs.h"

#define ASSERT(condition) extern char agrees[(condition) ? 1 : -1];
#define NUMBER(name, value) ASSERT(LZLFS_##name == value)
#define SAME_FIELD(s, type, field) \
    ASSERT(offsetof(s, field) == offsetof(struct old_##s, field)) ASSERT(sizeof(&((s *)0)->field == (type *)0))
#define STRUCT(s, FIELDS)                \
    struct old_##s { FIELDS(FIELD, s) }; \
    ASSERT(sizeof(s) == sizeof(struct old_##s)) FIELDS(SAME_FIELD, s)
NUMBER(UNKNOWN_SIZE, UINT64_MAX)
#else
#define NUMBER(name, value) enum { LZLFS_##name = value };
#define STRUCT(s, FIELDS) typedef struct s { FIELDS(FIELD, s) } s;
typedef struct lzlfs_ctx lzlfs_ctx;
#endif

NUMBERS(NUMBER)
STRUCT(lzlfs_stream, STREAM)
STRUCT(lzlfs_storage, STORAGE)
STRUCT(lzlfs_entry, ENTRY)

lzlfs_ctx *lzlfs_new(void);
void lzlfs_free(lzlfs_ctx *);
void lzlfs_reset(lzlfs_ctx *);
int lzlfs_set(lzlfs_ctx *, int, uint64_t);

int lzlfs_flush_stream(lzlfs_ctx *, lzlfs_stream *);
int lzlfs_set_reference_storage(lzlfs_ctx *, const lzlfs_storage *);
int lzlfs_open(lzlfs_ctx *, const lzlfs_storage *, uint64_t *, uint64_t *);
int lzlfs_read(lzlfs_ctx *, uint64_t, void *, size_t, size_t *);
int lzlfs_get_entry(lzlfs_ctx *, uint64_t, lzlfs_entry *);
int lzlfs_find_entry(lzlfs_ctx *, const char *, size_t, lzlfs_entry *);
int lzlfs_append_begin(lzlfs_ctx *, const lzlfs_storage *, const char *, size_t);
int lzlfs_append(lzlfs_ctx *, const void *, size_t, int);

typedef struct {
    char bytes[1000];
    size_t len;
} file;

static int64_t read_at(void *user, void *dst, size_t len, uint64_t offset) {
    file *from = user;
    if (from == NULL) return -1;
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

static void archive(lzlfs_ctx *ctx) {
    file held = {{0}, 0};
    lzlfs_storage storage = {&held, 0, read_at, write_at, sync_all, cut};
    lzlfs_entry entry;
    uint64_t size, entries;
    char text[5];
    size_t len;
    for (size_t i = 0; i < 2; i++, storage.size = held.len) {
        CHECK_OK(lzlfs_append_begin(ctx, &storage, "name", 4));
        CHECK_OK(lzlfs_append(ctx, "hello", 3 + 2 * i, 1));
    }
    CHECK(lzlfs_open(ctx, &storage, &size, &entries) == LZLFS_OK && size == 8 && entries == 2);
    CHECK_OK(lzlfs_find_entry(ctx, "name", 4, &entry));
    CHECK(entry.number == 1 && entry.offset == 3 && entry.size == 5);
    CHECK(entry.name_len == 4 && memcmp(entry.name, "name", 4) == 0);
    CHECK(lzlfs_read(ctx, 3, text, 5, &len) == LZLFS_OK && len == 5 && memcmp(text, "hello", 5) == 0);
    CHECK(lzlfs_get_entry(ctx, 2, &entry) == LZLFS_NOT_FOUND);
    storage.user = NULL;
    CHECK(lzlfs_open(ctx, &storage, NULL, NULL) == LZLFS_IO_ERROR);
}

static void flushed_patch(lzlfs_ctx *ctx) {
    file old = {"old", 3}, patch;
    lzlfs_storage storage = {&old, 3, read_at, write_at, sync_all, cut};
    lzlfs_stream stream = {"new", 3, patch.bytes, sizeof patch.bytes, 0};
    uint64_t size;
    char text[3];
    size_t len;
    CHECK(lzlfs_append_begin(ctx, &storage, NULL, 0) == LZLFS_NOT_ARCHIVE);
    CHECK_OK(lzlfs_set(ctx, LZLFS_SEEKABLE, 1));
    CHECK_OK(lzlfs_set_reference_storage(ctx, &storage));
    CHECK(lzlfs_flush_stream(ctx, &stream) == LZLFS_OK && stream.done == 1);
    lzlfs_reset(ctx);
    storage.user = &patch;
    storage.size = patch.len = sizeof patch.bytes - stream.dst_cap;
    CHECK(lzlfs_open(ctx, &storage, &size, NULL) == LZLFS_OK && size == UINT64_MAX);
    CHECK(lzlfs_read(ctx, 0, text, 3, &len) == LZLFS_OK && len == 3 && memcmp(text, "new", 3) == 0);
}

int main(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    archive(ctx);
    flushed_patch(ctx);
    lzlfs_free(ctx);
    return 0;
}
