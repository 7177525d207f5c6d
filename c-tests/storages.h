/* Storage in memory that can fail or fall short, and the calls that use storage. As in calls.h, a `try_`
 * function returns the status, and fails the test if a success comes with wrong bytes. */
#ifndef STORAGES_H
#define STORAGES_H

#include "calls.h"

typedef struct {
    buffer room;
    size_t len;
    /* How much of it would survive a power failure. */
    size_t synced;
    /* The most that one read or write moves. */
    size_t step;
    /* The calls that are numbered from `first_failed` to just below `end_failed` fail. */
    size_t calls, first_failed, end_failed;
    size_t bytes_read;
} disk;

static inline disk disk_of(buffer content, size_t capacity) {
    disk made = {allocate(capacity), content.len, content.len, SIZE_MAX, 0, 0, 0, 0};
    if (content.len > 0) memcpy(made.room.bytes, content.bytes, content.len);
    return made;
}

static inline disk empty_disk(size_t capacity) {
    buffer nothing = {NULL, 0};
    return disk_of(nothing, capacity);
}

static inline buffer content_of(const disk *file) {
    buffer content = {file->room.bytes, file->len};
    return content;
}

static inline int disk_fails(disk *file) {
    size_t number = file->calls++;
    return number >= file->first_failed && number < file->end_failed;
}

static inline int64_t disk_read(void *user, void *dst, size_t len, uint64_t offset) {
    disk *file = (disk *)user;
    if (disk_fails(file)) return -1;
    if (offset >= file->len) return 0;
    len = least(least(len, file->step), file->len - offset);
    memcpy(dst, file->room.bytes + offset, len);
    file->bytes_read += len;
    return (int64_t)len;
}

/* Like a real disk, a full one takes what fits and then fails. */
static inline int64_t disk_write(void *user, const void *src, size_t len, uint64_t offset) {
    disk *file = (disk *)user;
    CHECK(offset == file->len);
    CHECK_DEFINED(src, len);
    if (disk_fails(file) || file->len == file->room.len) return -1;
    len = least(least(len, file->step), file->room.len - file->len);
    memcpy(file->room.bytes + offset, src, len);
    file->len += len;
    return (int64_t)len;
}

static inline int disk_sync(void *user) {
    disk *file = (disk *)user;
    if (disk_fails(file)) return -1;
    file->synced = file->len;
    return 0;
}

static inline int disk_truncate(void *user, uint64_t size) {
    disk *file = (disk *)user;
    CHECK(size <= file->len);
    if (disk_fails(file)) return -1;
    file->len = size;
    file->synced = least(file->synced, size);
    return 0;
}

static inline lzlfs_storage storage_of(disk *file) {
    lzlfs_storage storage = {file, file->len, disk_read, disk_write, disk_sync, disk_truncate};
    return storage;
}

static inline buffer part_of(buffer whole, size_t offset, size_t len) {
    offset = least(offset, whole.len);
    buffer part = {whole.bytes + offset, least(len, whole.len - offset)};
    return part;
}

static inline lzlfs_ctx *seekable_at_level(uint64_t level) {
    lzlfs_ctx *ctx = at_level(level);
    CHECK_OK(lzlfs_set(ctx, LZLFS_SEEKABLE, 1));
    return ctx;
}

static inline lzlfs_status try_open(lzlfs_ctx *ctx, disk *file, uint64_t size, uint64_t entries) {
    lzlfs_storage storage = storage_of(file);
    uint64_t found_size = 7, found_entries = 7;
    lzlfs_status status = lzlfs_open(ctx, &storage, &found_size, &found_entries);
    if (status != LZLFS_OK) size = entries = 0;
    CHECK(found_size == size && found_entries == entries);
    return status;
}

/* Reads `len` bytes of the open file, which decompresses to `plain`. */
static inline lzlfs_status try_read(lzlfs_ctx *ctx, buffer plain, size_t offset, size_t len) {
    buffer out = allocate(len);
    size_t got;
    lzlfs_status status = lzlfs_read(ctx, offset, out.bytes, out.len, &got);
    return judge(status, out, got, part_of(plain, offset, len));
}

/* Opens a file and reads its second half, and then all of it. The file stays open. */
static inline lzlfs_status try_ranges(lzlfs_ctx *ctx, disk *file, buffer plain, uint64_t entries) {
    lzlfs_status status = try_open(ctx, file, plain.len, entries);
    if (status == LZLFS_OK) status = try_read(ctx, plain, plain.len / 2, plain.len);
    return status == LZLFS_OK ? try_read(ctx, plain, 0, plain.len) : status;
}

/* Appends `data` in two pieces. */
static inline lzlfs_status try_append(lzlfs_ctx *ctx, disk *file, const char *name, buffer data) {
    lzlfs_storage storage = storage_of(file);
    size_t half = data.len / 2;
    lzlfs_status status = lzlfs_append_begin(ctx, &storage, name, strlen(name));
    if (status == LZLFS_OK) status = lzlfs_append(ctx, data.bytes, half, 0);
    if (status == LZLFS_OK) status = lzlfs_append(ctx, data.bytes + half, data.len - half, 1);
    CHECK(status != LZLFS_OK || file->synced == file->len);
    return status;
}

/* Compresses `plain` with a flush after every `piece` bytes, and decodes each piece as it comes. */
static inline lzlfs_status try_flushes(lzlfs_ctx *ctx, lzlfs_ctx *decoder, buffer plain, size_t piece,
                                       size_t room, size_t *packed_len) {
    buffer wire = allocate(room), out = allocate(plain.len);
    lzlfs_stream in = {NULL, 0, NULL, 0, 0}, back = {NULL, 0, out.bytes, out.len, 0};
    lzlfs_status status = LZLFS_OK;
    *packed_len = 0;
    for (size_t sent = 0, last = 0; status == LZLFS_OK && !last;) {
        last = sent == plain.len;
        in.src = plain.bytes + sent;
        in.src_len = least(piece, plain.len - sent);
        sent += in.src_len;
        do {
            in.dst = wire.bytes;
            in.dst_cap = wire.len;
            status = last ? lzlfs_compress_stream(ctx, &in, 1) : lzlfs_flush_stream(ctx, &in);
            back.src = wire.bytes;
            back.src_len = wire.len - in.dst_cap;
            *packed_len += back.src_len;
            CHECK_DEFINED(back.src, back.src_len);
            if (status == LZLFS_OK) status = lzlfs_decompress_stream(decoder, &back, 0);
        } while (status == LZLFS_OK && !in.done);
        size_t decoded = out.len - back.dst_cap;
        CHECK(memcmp(out.bytes, plain.bytes, decoded) == 0);
        CHECK(status != LZLFS_OK || (in.src_len == 0 && decoded == sent && back.done == (int)last));
    }
    lzlfs_reset(decoder);
    release(wire);
    release(out);
    return status;
}

#endif
