/* lzlfs_open and lzlfs_read, on files with and without an index, whole and damaged. */
#include "storages.h"

/* Frees `ctx` and `plain`. */
static void any_range(lzlfs_ctx *ctx, buffer plain) {
    buffer packed = compress(ctx, plain), two_frames = joined(packed, packed), twice = joined(plain, plain);
    if (!UNDER_VALGRIND) check_every_way(ctx, plain);
    disk file = disk_of(two_frames, two_frames.len);
    uint64_t seed = plain.len;
    file.step = 7;
    CHECK_OK(try_ranges(ctx, &file, twice, 0));
    for (int i = 0; i < (UNDER_VALGRIND ? 3 : 40); i++) {
        size_t offset = next_random(&seed) % (twice.len + 1);
        CHECK_OK(try_read(ctx, twice, offset, next_random(&seed) % 3000));
    }
    CHECK_OK(try_read(ctx, twice, 0, 0));
    CHECK_OK(try_read(ctx, twice, twice.len, 10));
    CHECK_OK(try_read(ctx, twice, SIZE_MAX, 10));
    buffer all[] = {plain, packed, two_frames, twice, file.room};
    for (size_t i = 0; i < COUNT(all); i++) release(all[i]);
    lzlfs_free(ctx);
}

static void bad_arguments(lzlfs_ctx *ctx, buffer plain, buffer packed) {
    disk file = disk_of(packed, packed.len);
    lzlfs_storage storage = storage_of(&file), lame = storage;
    unsigned char byte;
    size_t len = 7;
    uint64_t size = 7;
    lame.read = NULL;
    CHECK(lzlfs_set(ctx, LZLFS_SEEKABLE, 2) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_open(NULL, &storage, NULL, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_open(ctx, NULL, &size, NULL) == LZLFS_BAD_ARGUMENT && size == 0);
    CHECK(lzlfs_open(ctx, &lame, NULL, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_open(ctx, (lzlfs_storage *)((char *)&storage + 1), NULL, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_read(ctx, 0, &byte, 1, &len) == LZLFS_BAD_ARGUMENT && len == 0);

    /* Reading needs no other function, and the struct is copied. */
    lzlfs_storage least_needed = {&file, file.len, disk_read, NULL, NULL, NULL};
    CHECK_OK(lzlfs_open(ctx, &least_needed, NULL, NULL));
    memset(&least_needed, 0, sizeof least_needed);
    CHECK(lzlfs_read(NULL, 0, &byte, 1, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_read(ctx, 0, NULL, 1, &len) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_read(ctx, 0, &byte, 1, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_read(ctx, 0, NULL, 0, &len) == LZLFS_OK && len == 0);
    CHECK(lzlfs_set(ctx, LZLFS_LEVEL, 1) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_set_reference_storage(ctx, &storage) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_append(ctx, "a", 1, 1) == LZLFS_BAD_ARGUMENT);
    check_every_way(ctx, plain);
    CHECK_OK(try_read(ctx, plain, 10, 100));
    lzlfs_reset(ctx);
    CHECK(try_read(ctx, plain, 10, 100) == LZLFS_BAD_ARGUMENT);
    release(file.room);
}

static int64_t read_too_much(void *user, void *dst, size_t len, uint64_t offset) {
    disk_read(user, dst, len, offset);
    return (int64_t)len + 1;
}

static void bad_files(lzlfs_ctx *ctx, buffer plain, buffer packed) {
    disk text = disk_of(plain, plain.len), file = disk_of(packed, packed.len);
    CHECK(try_open(ctx, &text, 0, 0) == LZLFS_NOT_LZLFS);
    lzlfs_storage boasting = storage_of(&file);
    boasting.read = read_too_much;
    CHECK(lzlfs_open(ctx, &boasting, NULL, NULL) == LZLFS_IO_ERROR);

    /* Without its last byte, the file has all its data and no known end. */
    file.len--;
    CHECK_OK(try_open(ctx, &file, LZLFS_UNKNOWN_SIZE, 0));
    CHECK(try_read(ctx, plain, plain.len, 1) == LZLFS_TRUNCATED);
    char place[40];
    sprintf(place, "at byte %zu ", file.len);
    CHECK(strstr(lzlfs_last_error(ctx), place) != NULL);
    CHECK_OK(try_read(ctx, plain, 0, plain.len + 1));

    /* It shrinks while it is open. */
    file.len++;
    CHECK_OK(try_open(ctx, &file, plain.len, 0));
    file.len /= 2;
    CHECK(try_read(ctx, plain, 0, plain.len) == LZLFS_TRUNCATED);
    lzlfs_reset(ctx);
    release(text.room);
    release(file.room);
}

/* No changed byte leads to a wrong one. */
static void damage(lzlfs_ctx *ctx, buffer plain, buffer packed) {
    disk file = disk_of(packed, packed.len);
    buffer out = allocate(plain.len);
    size_t refusals = 0, tries = 0;
    for (size_t at = 0; at < file.len; at += UNDER_VALGRIND ? 97 : 1, tries++) {
        lzlfs_storage storage = storage_of(&file);
        size_t len = 0;
        file.room.bytes[at] ^= 0x10;
        lzlfs_status status = lzlfs_open(ctx, &storage, NULL, NULL);
        if (status == LZLFS_OK) status = lzlfs_read(ctx, 0, out.bytes, out.len, &len);
        CHECK(memcmp(out.bytes, plain.bytes, len) == 0);
        CHECK(status == LZLFS_OK || strstr(lzlfs_last_error(ctx), "at byte") != NULL);
        refusals += status != LZLFS_OK;
        file.room.bytes[at] ^= 0x10;
    }
    CHECK(refusals > tries / 2);
    lzlfs_reset(ctx);
    release(out);
    release(file.room);
}

static void little_is_read(lzlfs_ctx *ctx) {
    buffer plain = noise(8 << 20), packed = compress(ctx, plain);
    disk file = disk_of(packed, packed.len);
    /* Damage elsewhere does not matter. */
    file.room.bytes[file.len / 8] ^= 1;
    CHECK_OK(try_open(ctx, &file, plain.len, 0));
    CHECK_OK(try_read(ctx, plain, 7 << 20, 4096));
    CHECK(file.bytes_read < file.len / 4);
    lzlfs_reset(ctx);
    release(plain);
    release(packed);
    release(file.room);
}

int main(void) {
    for (int kind = 0; kind < KINDS; kind++) {
        any_range(seekable_at_level(UNDER_VALGRIND ? 1 : 6), sample(kind));
        if (!UNDER_VALGRIND || kind == TEXT) any_range(at_level(1), sample(kind));
    }
    for (uint64_t level = 1; level <= 9 && !UNDER_VALGRIND; level++) {
        any_range(seekable_at_level(level), sample(TEXT));
    }
    any_range(seekable_at_level(1), allocate(0));
    lzlfs_ctx *ctx = seekable_at_level(1);
    buffer plain = sample(TEXT), packed = compress(ctx, plain);
    bad_arguments(ctx, plain, packed);
    bad_files(ctx, plain, packed);
    damage(ctx, plain, packed);
    if (!UNDER_VALGRIND) little_is_read(ctx);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
    return 0;
}
