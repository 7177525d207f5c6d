/* Appending entries and finding them again. failed_storage.c has the appends that fail. */
#include "storages.h"

enum { ROOM = 20000 };

/* Three versions of a text. */
static buffer plain;

static buffer version(size_t number) { return part_of(plain, number * VERSION_LEN, VERSION_LEN); }

static disk archive_of(lzlfs_ctx *ctx, size_t count) {
    disk file = empty_disk(ROOM);
    for (size_t i = 0; i < count; i++) CHECK_OK(try_append(ctx, &file, i == 1 ? "other" : "same", version(i)));
    return file;
}

static void entries(lzlfs_ctx *ctx) {
    disk one = archive_of(ctx, 1), file = archive_of(ctx, 3);
    lzlfs_entry entry;
    CHECK(memcmp(one.room.bytes, file.room.bytes, one.len) == 0 && file.len < 2 * one.len);
    CHECK_OK(try_decompress(ctx, content_of(&file), plain));
    CHECK_OK(try_stream(ctx, lzlfs_decompress_stream, content_of(&file), plain, 100));
    CHECK_OK(try_ranges(ctx, &file, plain, 3));
    for (uint64_t number = 0; number < 3; number++) {
        CHECK_OK(lzlfs_get_entry(ctx, number, &entry));
        CHECK(entry.number == number && entry.offset == number * VERSION_LEN && entry.size == VERSION_LEN);
    }
    CHECK(lzlfs_find_entry(ctx, "same", 4, &entry) == LZLFS_OK && entry.number == 2);
    CHECK(lzlfs_find_entry(ctx, "sam", 3, &entry) == LZLFS_NOT_FOUND && entry.size == 0 && !entry.name);
    CHECK(lzlfs_get_entry(ctx, 3, &entry) == LZLFS_NOT_FOUND);
    CHECK(lzlfs_get_entry(ctx, UINT64_MAX, &entry) == LZLFS_NOT_FOUND);
    CHECK(lzlfs_find_entry(ctx, "other", 5, &entry) == LZLFS_OK && entry.number == 1);
    CHECK(entry.name_len == 5 && strcmp(entry.name, "other") == 0);

    /* The name belongs to the open file, which this call closes. */
    lzlfs_storage storage = storage_of(&file);
    CHECK_OK(lzlfs_append_begin(ctx, &storage, entry.name, entry.name_len));
    CHECK_OK(lzlfs_append(ctx, NULL, 0, 1));
    CHECK_OK(try_open(ctx, &file, plain.len, 4));
    CHECK(lzlfs_find_entry(ctx, "other", 5, &entry) == LZLFS_OK && entry.number == 3 && entry.size == 0);
    lzlfs_reset(ctx);
    release(one.room);
    release(file.room);
}

static void names(lzlfs_ctx *ctx) {
    buffer name = noise(LZLFS_MAX_NAME + 1);
    disk file = empty_disk(ROOM);
    const char *bytes = (const char *)name.bytes;
    name.bytes[1] = 0;
    lzlfs_storage storage = storage_of(&file);
    CHECK(lzlfs_append_begin(ctx, &storage, bytes, name.len) == LZLFS_BAD_ARGUMENT);
    for (size_t len = 0, count = 1; len <= LZLFS_MAX_NAME; len += LZLFS_MAX_NAME, count++) {
        lzlfs_entry entry;
        storage = storage_of(&file);
        CHECK_OK(lzlfs_append_begin(ctx, &storage, len ? bytes : NULL, len));
        CHECK_OK(lzlfs_append(ctx, "a", 1, 1));
        CHECK_OK(try_open(ctx, &file, count, count));
        CHECK_OK(lzlfs_find_entry(ctx, len ? bytes : NULL, len, &entry));
        CHECK(entry.number == count - 1 && entry.name_len == len && memcmp(entry.name, bytes, len) == 0);
        const char *first = entry.name;
        CHECK(lzlfs_get_entry(ctx, count - 1, &entry) == LZLFS_OK && entry.name == first && first[len] == 0);
    }
    lzlfs_reset(ctx);
    release(name);
    release(file.room);
}

static void bad_arguments(lzlfs_ctx *ctx) {
    disk file = empty_disk(ROOM);
    lzlfs_storage storage = storage_of(&file), lame[] = {storage, storage, storage, storage};
    lzlfs_entry entry[2];
    lame[0].read = NULL, lame[1].write = NULL, lame[2].sync = NULL, lame[3].truncate = NULL;
    for (size_t i = 0; i < COUNT(lame); i++) CHECK(lzlfs_append_begin(ctx, lame + i, "", 0) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append_begin(NULL, &storage, "a", 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append_begin(ctx, NULL, "a", 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append_begin(ctx, &storage, NULL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append(ctx, "a", 1, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_get_entry(ctx, 0, entry) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_find_entry(ctx, "a", 1, entry) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_set_reference(ctx, "old", 3));
    CHECK(lzlfs_append_begin(ctx, &storage, "a", 1) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_set_reference(ctx, NULL, 0));
    CHECK(file.calls == 0);

    /* None of these ends the entry. */
    CHECK_OK(lzlfs_append_begin(ctx, &storage, "a", 1));
    CHECK(lzlfs_append(NULL, "a", 1, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append(ctx, NULL, 1, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append_begin(ctx, &storage, "b", 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_open(ctx, &storage, NULL, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 2) == LZLFS_BAD_ARGUMENT);
    CHECK(try_read(ctx, plain, 0, 1) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(lzlfs_append(ctx, plain.bytes, plain.len, 1));
    CHECK(lzlfs_append(ctx, "a", 1, 1) == LZLFS_BAD_ARGUMENT);

    CHECK_OK(try_ranges(ctx, &file, plain, 1));
    CHECK(lzlfs_get_entry(NULL, 0, entry) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_get_entry(ctx, 0, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_get_entry(ctx, 0, (lzlfs_entry *)((char *)entry + 1)) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_find_entry(NULL, "a", 1, entry) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_find_entry(ctx, NULL, 1, entry) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_find_entry(ctx, "a", 1, NULL) == LZLFS_BAD_ARGUMENT);
    lzlfs_reset(ctx);
    release(file.room);
}

static void a_failed_call_leaves_no_old_result(lzlfs_ctx *ctx) {
    disk file = archive_of(ctx, 1);
    lzlfs_entry entry, old = {7, 7, 7, "old", 3};
    lzlfs_stream stream = {NULL, 0, NULL, 0, 7};
    CHECK(try_open(NULL, &file, 0, 0) == LZLFS_BAD_ARGUMENT);
    size_t len = 7;
    CHECK(lzlfs_read(NULL, 0, NULL, 0, &len) == LZLFS_BAD_ARGUMENT && len == 0);
    CHECK(lzlfs_flush_stream(NULL, &stream) == LZLFS_BAD_ARGUMENT && stream.done == 0);
    entry = old;
    CHECK(lzlfs_get_entry(NULL, 0, &entry) == LZLFS_BAD_ARGUMENT && entry.size == 0 && !entry.name);
    for (int appends = 0; appends <= 1; appends++) {
        CHECK_OK(try_open(ctx, &file, VERSION_LEN, 1));
        entry = old;
        CHECK(lzlfs_find_entry(ctx, NULL, 1, &entry) == LZLFS_BAD_ARGUMENT && entry.size == 0 && !entry.name);
        CHECK((appends ? lzlfs_append_begin(ctx, NULL, NULL, 1) : lzlfs_open(ctx, NULL, NULL, NULL)) != LZLFS_OK);
        CHECK(lzlfs_get_entry(ctx, 0, &entry) == LZLFS_BAD_ARGUMENT);
    }
    release(file.room);
}

/* A struct that was filled in before the last append must not cost an entry. */
static void a_stale_size_is_refused(lzlfs_ctx *ctx) {
    disk one = archive_of(ctx, 1), file = archive_of(ctx, 2);
    size_t len = file.len, sizes[] = {0, one.len, len - 1, len + 1};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        lzlfs_storage storage = storage_of(&file);
        storage.size = sizes[i];
        CHECK(lzlfs_append_begin(ctx, &storage, "a", 1) == LZLFS_BAD_ARGUMENT && file.len == len);
        CHECK(strstr(lzlfs_last_error(ctx), "does not end at its stated size"));
    }
    release(one.room);
    release(file.room);
}

/* Frees `content`. */
static void is_refused(lzlfs_ctx *ctx, buffer content, lzlfs_status expected) {
    disk file = disk_of(content, ROOM);
    CHECK(try_append(ctx, &file, "new", version(0)) == expected);
    CHECK(file.len == content.len && memcmp(file.room.bytes, content.bytes, content.len) == 0);
    release(file.room);
    release(content);
}

static void other_files(lzlfs_ctx *ctx) {
    lzlfs_ctx *seekable = seekable_at_level(1);
    is_refused(ctx, copy_of(plain.bytes, plain.len), LZLFS_NOT_ARCHIVE);
    is_refused(ctx, compress(ctx, plain), LZLFS_NOT_ARCHIVE);
    is_refused(ctx, compress(seekable, plain), LZLFS_NOT_ARCHIVE);
    disk file = archive_of(ctx, 2);
    file.room.bytes[500] ^= 1;
    is_refused(ctx, copy_of(file.room.bytes, file.len), LZLFS_CORRUPT);
    release(file.room);
    lzlfs_free(seekable);
}

/* Wherever an append stops, readers see the archive as it was, and the next append mends it. */
static void torn_tails(lzlfs_ctx *ctx) {
    disk before = archive_of(ctx, 2), after = archive_of(ctx, 3);
    for (size_t len = before.len; len < after.len; len += UNDER_VALGRIND ? 61 : 1) {
        disk file = disk_of(part_of(content_of(&after), 0, len), ROOM);
        CHECK_OK(try_ranges(ctx, &file, part_of(plain, 0, 2 * VERSION_LEN), 2));
        CHECK_OK(try_append(ctx, &file, "same", version(2)));
        CHECK(file.len == after.len && memcmp(file.room.bytes, after.room.bytes, after.len) == 0);
        release(file.room);
    }
    /* Abandoning an entry does not use the storage, which may be gone. */
    lzlfs_storage storage = storage_of(&before);
    CHECK_OK(lzlfs_append_begin(ctx, &storage, "a", 1));
    CHECK_OK(lzlfs_append(ctx, plain.bytes, plain.len, 0));
    before.calls = 0;
    lzlfs_reset(ctx);
    CHECK(before.calls == 0);
    release(before.room);
    release(after.room);
}

static void the_level_is_kept(lzlfs_ctx *ctx) {
    lzlfs_ctx *unset = lzlfs_new(), *other = at_level(6), *appenders[] = {ctx, unset, other};
    buffer second = sample(TABLE);
    size_t lens[3];
    for (size_t i = 0; i < COUNT(appenders); i++) {
        disk file = archive_of(ctx, 1);
        CHECK_OK(try_append(appenders[i], &file, "second", second));
        lens[i] = file.len;
        release(file.room);
    }
    CHECK(lens[1] == lens[0] && lens[2] < lens[0]);
    release(second);
    lzlfs_free(unset);
    lzlfs_free(other);
}

int main(void) {
    lzlfs_ctx *ctx = at_level(1);
    plain = versions(TEXT, VERSION_LEN, 3 * VERSION_LEN);
    entries(ctx);
    names(ctx);
    bad_arguments(ctx);
    a_failed_call_leaves_no_old_result(ctx);
    a_stale_size_is_refused(ctx);
    other_files(ctx);
    torn_tails(ctx);
    the_level_is_kept(ctx);
    release(plain);
    lzlfs_free(ctx);
    return 0;
}
