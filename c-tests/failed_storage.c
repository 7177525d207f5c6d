/* Each call of the storage fails in turn: alone, and with all the calls after it. That gives
 * LZLFS_IO_ERROR and never a wrong byte, an archive keeps its entries, and the context then works. */
#include "storages.h"

enum { ROOM = 20000 };

/* An older and a newer version, and the two together. */
static buffer old, plain, both;

typedef lzlfs_status (*use)(lzlfs_ctx *, disk *, buffer expected);

static lzlfs_status read_frame(lzlfs_ctx *ctx, disk *file, buffer expected) {
    return try_ranges(ctx, file, expected, 0);
}

/* A read that has failed is tried again in the same open file. */
static lzlfs_status read_archive(lzlfs_ctx *ctx, disk *file, buffer expected) {
    lzlfs_status status = try_open(ctx, file, expected.len, 2);
    if (status != LZLFS_OK) return status;
    status = try_read(ctx, expected, old.len, plain.len);
    file->end_failed = 0;
    if (status != LZLFS_OK) {
        size_t calls = file->calls;
        CHECK_OK(try_read(ctx, expected, old.len, plain.len));
        CHECK(file->calls > calls);
    }
    return status;
}

static lzlfs_status make_patch(lzlfs_ctx *ctx, disk *file, buffer patch) {
    (void)file;
    return try_one_shot(ctx, lzlfs_compress, plain, patch);
}

static lzlfs_status apply_patch(lzlfs_ctx *ctx, disk *file, buffer patch) {
    (void)file;
    return try_stream(ctx, lzlfs_decompress_stream, patch, plain, 1000);
}

static lzlfs_status append(lzlfs_ctx *ctx, disk *file, buffer archive) {
    size_t len_before = file->len;
    lzlfs_status status = try_append(ctx, file, "new", plain);
    int could_cut_back = file->end_failed != SIZE_MAX;
    file->end_failed = 0;
    CHECK(memcmp(file->room.bytes, archive.bytes, file->len) == 0);
    CHECK(status != LZLFS_OK || file->len == archive.len);
    CHECK(status == LZLFS_OK || !could_cut_back || file->len <= len_before);
    /* If only the last sync and the cut have failed, the entry is whole. */
    int is_whole = file->len == archive.len;
    lzlfs_ctx *reader = lzlfs_new();
    size_t calls = file->calls;
    CHECK_OK(try_ranges(reader, file, is_whole ? both : old, 1 + is_whole));
    file->calls = calls;
    lzlfs_free(reader);
    return status;
}

static void fail_in_turn(use attempt, buffer content, buffer expected) {
    size_t failures = 0;
    for (size_t first = 0, reached = 1; reached; first += UNDER_VALGRIND ? 7 : 1) {
        for (int lasting = UNDER_VALGRIND; lasting <= 1; lasting++) {
            lzlfs_ctx *ctx = at_level(1);
            disk file = disk_of(content, ROOM);
            lzlfs_storage storage = storage_of(&file);
            if (content.bytes == old.bytes) CHECK_OK(lzlfs_set_reference_storage(ctx, &storage));
            file.step = UNDER_VALGRIND ? 500 : 50;
            file.first_failed = first;
            file.end_failed = lasting ? SIZE_MAX : first + 1;
            lzlfs_status status = attempt(ctx, &file, expected);
            reached = file.calls > first;
            CHECK(status == (reached ? LZLFS_IO_ERROR : LZLFS_OK));
            CHECK(!reached || attempt == read_archive || strstr(lzlfs_last_error(ctx), "storage failed"));
            failures += reached;
            file.end_failed = 0;
            if (attempt != append || file.len < expected.len) CHECK_OK(attempt(ctx, &file, expected));
            lzlfs_free(ctx);
            release(file.room);
        }
    }
    CHECK(failures > 0);
}

static void full_disks(lzlfs_ctx *ctx, buffer before, buffer after) {
    for (size_t capacity = before.len; capacity < after.len; capacity += UNDER_VALGRIND ? 101 : 1) {
        disk file = disk_of(before, capacity);
        CHECK(try_append(ctx, &file, "new", plain) == LZLFS_IO_ERROR);
        CHECK(file.len == before.len && memcmp(file.room.bytes, before.bytes, before.len) == 0);
        release(file.room);
    }
}

static int64_t write_nothing(void *user, const void *src, size_t len, uint64_t offset) {
    (void)user, (void)src, (void)len, (void)offset;
    return 0;
}

static void a_write_of_nothing_is_no_endless_loop(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    lzlfs_storage storage = storage_of(&file);
    storage.write = write_nothing;
    CHECK_OK(lzlfs_append_begin(ctx, &storage, "a", 1));
    CHECK(lzlfs_append(ctx, "a", 1, 1) == LZLFS_IO_ERROR);
    CHECK(lzlfs_append(ctx, "a", 1, 1) == LZLFS_BAD_ARGUMENT);
    release(file.room);
}

static void sweep(int kind) {
    both = versions(kind, VERSION_LEN, 2 * VERSION_LEN);
    old = part_of(both, 0, VERSION_LEN);
    plain = part_of(both, VERSION_LEN, VERSION_LEN);
    lzlfs_ctx *ctx = at_level(1);
    disk file = empty_disk(ROOM);
    CHECK_OK(try_append(ctx, &file, "old", old));
    buffer before = content_of(&file);
    CHECK_OK(try_append(ctx, &file, "new", plain));
    buffer after = content_of(&file);
    fail_in_turn(append, before, after);
    fail_in_turn(append, part_of(after, 0, after.len - 10), after);
    fail_in_turn(read_archive, after, both);
    full_disks(ctx, before, after);
    a_write_of_nothing_is_no_endless_loop(ctx);
    for (uint64_t seekable = 0; seekable <= 1; seekable++) {
        CHECK_OK(lzlfs_set(ctx, LZLFS_SEEKABLE, !seekable));
        buffer packed = compress(ctx, plain);
        fail_in_turn(read_frame, packed, plain);
        release(packed);
    }
    CHECK_OK(lzlfs_set_reference(ctx, old.bytes, old.len));
    buffer patch = compress(ctx, plain);
    fail_in_turn(make_patch, old, patch);
    fail_in_turn(apply_patch, old, patch);
    lzlfs_free(ctx);
    release(patch);
    release(file.room);
    release(both);
}

int main(void) {
    sweep(TEXT);
    if (!UNDER_VALGRIND) sweep(FASTA);
    return 0;
}
