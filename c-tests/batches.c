/* Batches of entries, the totals of a file, and recovery. */
#include "storages.h"

enum { ROOM = 20000, LEN = 2000 };

/* Three entries that share nothing. */
static buffer plain;

static lzlfs_status try_batch(lzlfs_ctx *ctx, disk *file) {
    lzlfs_storage storage = storage_of(file);
    lzlfs_status status = lzlfs_append_begin(ctx, &storage, "a", 1);
    for (size_t i = 0; i < 3 && status == LZLFS_OK; i++) {
        if (i > 0) status = lzlfs_append_next(ctx, "abc" + i, 1);
        if (status == LZLFS_OK) status = lzlfs_append(ctx, plain.bytes + i * LEN, LEN, i == 2);
    }
    return status;
}

static void a_batch_counts_whole_or_not_at_all(lzlfs_ctx *ctx) {
    for (size_t first = 0, reached = 1; reached; first++) {
        disk file = empty_disk(ROOM);
        file.step = 1000, file.first_failed = first, file.end_failed = first + 1;
        lzlfs_status status = try_batch(ctx, &file);
        reached = file.calls > first, file.end_failed = 0;
        CHECK(reached ? status == LZLFS_IO_ERROR && file.len == 0 : status == LZLFS_OK && file.synced == file.len);
        CHECK(lzlfs_append_next(ctx, "d", 1) == LZLFS_BAD_ARGUMENT);
        if (!reached) {
            lzlfs_entry entry;
            CHECK_OK(try_ranges(ctx, &file, plain, 3));
            CHECK(lzlfs_find_entry(ctx, "b", 1, &entry) == LZLFS_OK && entry.offset == LEN && entry.size == LEN);
            lzlfs_reset(ctx);
        }
        release(file.room);
    }
}

static void a_bad_name_leaves_the_batch_as_it_was(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    lzlfs_storage storage = storage_of(&file);
    CHECK_OK(lzlfs_append_begin(ctx, &storage, "a", 1));
    CHECK(lzlfs_append_next(NULL, "b", 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append_next(ctx, NULL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append_next(ctx, (const char *)plain.bytes, LZLFS_MAX_NAME + 1) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_append_next(ctx, NULL, 0));
    CHECK_OK(lzlfs_append(ctx, "x", 1, 1));
    CHECK_OK(try_open(ctx, &file, 1, 2));
    lzlfs_reset(ctx);
    release(file.room);
}

static void totals(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    CHECK_OK(try_batch(ctx, &file));
    size_t first = file.len;
    CHECK_OK(try_batch(ctx, &file));
    lzlfs_storage storage = storage_of(&file);
    lzlfs_summary summary;
    CHECK_OK(lzlfs_inspect(NULL, &storage, &summary));
    CHECK(summary.frames == 2 && summary.seekable == 2 && summary.blocks == 2 && summary.entries == 6);
    CHECK(summary.compressed == file.len && summary.decompressed == 2 * plain.len && summary.reference == 0);
    uint64_t memory;
    CHECK(lzlfs_decompress_memory(file.room.bytes, file.len, &memory) == LZLFS_OK && memory == summary.memory);
    storage.size--;
    CHECK(lzlfs_inspect(ctx, &storage, &summary) == LZLFS_OK && summary.compressed == first);
    storage.size = first - 1;
    CHECK(lzlfs_inspect(ctx, &storage, &summary) == LZLFS_TRUNCATED && summary.frames == 0);
    CHECK(lzlfs_inspect(ctx, &storage, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_inspect(ctx, NULL, &summary) == LZLFS_BAD_ARGUMENT);
    release(file.room);
}

typedef struct {
    size_t offset, saved, lost, unknown;
    int stops;
} tally;

static int count(void *user, const void *bytes, uint64_t len) {
    tally *sums = user;
    if (len == LZLFS_UNKNOWN_SIZE) return sums->unknown++, sums->stops;
    CHECK(bytes == NULL || memcmp(bytes, plain.bytes + sums->offset, len) == 0);
    *(bytes ? &sums->saved : &sums->lost) += len;
    sums->offset += len;
    return sums->stops;
}

static void recovery(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    for (size_t i = 0; i < 3; i++) CHECK_OK(try_append(ctx, &file, "name", part_of(plain, i * LEN, LEN)));
    file.room.bytes[file.len / 2] ^= 1;
    file.len--;
    lzlfs_storage storage = storage_of(&file);
    tally all = {0}, part = {LEN - 10, 0, 0, 0, 0}, stopped = {0, 0, 0, 0, 1};
    CHECK_OK(lzlfs_recover(ctx, &storage, 0, LZLFS_UNKNOWN_SIZE, count, &all));
    CHECK(all.saved == 2 * LEN && all.lost == LEN && all.unknown == 1);
    CHECK_OK(lzlfs_recover(NULL, &storage, LEN - 10, 30, count, &part));
    CHECK(part.saved == 10 && part.lost == 20 && part.unknown == 0);
    CHECK(lzlfs_recover(ctx, &storage, 0, LZLFS_UNKNOWN_SIZE, count, &stopped) == LZLFS_CANCELLED);
    CHECK(lzlfs_recover(ctx, &storage, 0, 1, NULL, NULL) == LZLFS_BAD_ARGUMENT);
    file.end_failed = SIZE_MAX;
    CHECK(lzlfs_recover(ctx, &storage, 0, 1, count, &all) == LZLFS_IO_ERROR);
    release(file.room);
}

static uint64_t bad_byte;

static int64_t read_around(void *user, void *dst, size_t len, uint64_t offset) {
    return offset <= bad_byte && bad_byte - offset < len ? -1 : disk_read(user, dst, len, offset);
}

static void an_unreadable_sector_is_damage(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    for (size_t i = 0; i < 3; i++) CHECK_OK(try_append(ctx, &file, "name", part_of(plain, i * LEN, LEN)));
    lzlfs_storage storage = storage_of(&file);
    storage.read = read_around;
    /* The file has two sectors, and each holds one entry whole. */
    for (bad_byte = 0; bad_byte < file.len; bad_byte += file.len - 1) {
        tally all = {0};
        CHECK_OK(lzlfs_recover(ctx, &storage, 0, LZLFS_UNKNOWN_SIZE, count, &all));
        CHECK(all.saved == LEN);
    }
    release(file.room);
}

static void an_overtaken_append_says_so(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    lzlfs_storage storage = storage_of(&file);
    lzlfs_ctx *other = at_level(1);
    CHECK_OK(lzlfs_append_begin(ctx, &storage, "late", 4));
    CHECK_OK(try_batch(other, &file));
    CHECK(lzlfs_append(ctx, "x", 1, 1) == LZLFS_IO_ERROR && strstr(lzlfs_last_error(ctx), "another append"));
    lzlfs_free(other);
    release(file.room);
}

int main(void) {
    lzlfs_ctx *ctx = at_level(1);
    plain = noise(3 * LEN);
    a_batch_counts_whole_or_not_at_all(ctx);
    a_bad_name_leaves_the_batch_as_it_was(ctx);
    totals(ctx);
    recovery(ctx);
    an_unreadable_sector_is_damage(ctx);
    an_overtaken_append_says_so(ctx);
    release(plain);
    lzlfs_free(ctx);
    return 0;
}
