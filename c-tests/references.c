/* A reference that is read from storage, and the index that a context keeps of its reference. */
#include "storages.h"

enum { OLD_LEN = 20000 };

static lzlfs_ctx *against(disk *file, uint64_t level) {
    lzlfs_ctx *ctx = at_level(level);
    lzlfs_storage storage = {file, file->len, disk_read, NULL, NULL, NULL};
    CHECK_OK(lzlfs_set_reference_storage(ctx, &storage));
    return ctx;
}

/* A patch depends neither on the patches before it, nor on where the reference is. */
static void later_patches(int kind) {
    buffer all = versions(kind, OLD_LEN, 3 * OLD_LEN), old = part_of(all, 0, OLD_LEN);
    disk file = disk_of(old, old.len);
    file.step = 1000;
    lzlfs_ctx *stored = against(&file, 1), *borrowed = at_level(1);
    CHECK_OK(lzlfs_set_reference(borrowed, old.bytes, old.len));
    for (size_t i = 0; i < 4; i++) {
        uint64_t level = i < 3 ? 1 : 3;
        if (i == 3) CHECK_OK(lzlfs_set(stored, LZLFS_LEVEL, level));
        if (i == 3) CHECK_OK(lzlfs_set(borrowed, LZLFS_LEVEL, level));
        lzlfs_ctx *fresh = against(&file, level);
        buffer plain = part_of(all, (1 + i % 2) * OLD_LEN + 100 * i, OLD_LEN), patch = compress(fresh, plain);
        CHECK(patch.len < plain.len / 10);
        CHECK_OK(try_one_shot(stored, lzlfs_compress, plain, patch));
        CHECK_OK(try_one_shot(borrowed, lzlfs_compress, plain, patch));
        lzlfs_reset(stored);
        CHECK_OK(try_stream(stored, lzlfs_compress_stream, plain, patch, 1000));
        CHECK_OK(try_stream(stored, lzlfs_decompress_stream, patch, plain, 1000));
        CHECK_OK(try_decompress(stored, patch, plain));
        release(patch);
        lzlfs_free(fresh);
    }
    lzlfs_free(stored);
    lzlfs_free(borrowed);
    release(all);
    release(file.room);
}

static void the_index_is_kept(void) {
    buffer old = noise(4 << 20), plain = part_of(old, 1 << 20, 10000);
    disk file = disk_of(old, old.len);
    lzlfs_ctx *ctx = against(&file, 1);
    buffer patch = compress(ctx, plain);
    CHECK(file.bytes_read >= old.len && patch.len < 200);
    file.bytes_read = 0;
    lzlfs_reset(ctx);
    CHECK_OK(try_one_shot(ctx, lzlfs_compress, plain, patch));
    CHECK(file.bytes_read < old.len / 4);
    lzlfs_free(ctx);
    release(old);
    release(patch);
    release(file.room);
}

/* After the first call, the half that no patch copies from can be made unreadable. */
static void bytes_in_memory_are_hashed_once(void) {
    buffer old = noise(4 << 20), plain = part_of(old, 3 << 20, 10000);
    lzlfs_ctx *ctx = at_level(1);
    CHECK_OK(lzlfs_set_reference(ctx, old.bytes, old.len));
    buffer patch = compress(ctx, plain);
    close_pages(old.bytes, old.len / 2);
    CHECK_OK(try_one_shot(ctx, lzlfs_compress, plain, patch));
    CHECK_OK(try_decompress(ctx, patch, plain));
    lzlfs_free(ctx);
    release(old);
    release(patch);
}

static void changes(void) {
    buffer old = noise(OLD_LEN);
    disk file = disk_of(old, old.len);
    lzlfs_ctx *ctx = against(&file, 1);
    buffer patch = compress(ctx, old);
    file.room.bytes[OLD_LEN / 2] ^= 1;
    CHECK(try_decompress(ctx, patch, old) == LZLFS_WRONG_REFERENCE);
    CHECK(strstr(lzlfs_last_error(ctx), "changed") != NULL);
    CHECK(try_one_shot(ctx, lzlfs_compress, old, patch) == LZLFS_WRONG_REFERENCE);
    file.room.bytes[OLD_LEN / 2] ^= 1;
    file.len--;
    CHECK(try_decompress(ctx, patch, old) == LZLFS_WRONG_REFERENCE);
    file.len++;

    /* A call that is refused leaves the reference in place. */
    lzlfs_storage lame = {&file, file.len, NULL, NULL, NULL, NULL};
    CHECK(lzlfs_set_reference_storage(NULL, NULL) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_set_reference_storage(ctx, &lame) == LZLFS_BAD_ARGUMENT);
    CHECK(lzlfs_set_reference_storage(ctx, (lzlfs_storage *)((char *)&lame + 1)) == LZLFS_BAD_ARGUMENT);
    CHECK_OK(try_decompress(ctx, patch, old));
    CHECK_OK(lzlfs_set_reference_storage(ctx, NULL));
    CHECK(try_decompress(ctx, patch, old) == LZLFS_WRONG_REFERENCE);
    CHECK(strstr(lzlfs_last_error(ctx), "missing") != NULL);
    lzlfs_free(ctx);
    release(old);
    release(patch);
    release(file.room);
}

int main(void) {
    later_patches(TEXT);
    if (!UNDER_VALGRIND) {
        later_patches(FASTA);
        later_patches(CODE);
        the_index_is_kept();
        bytes_in_memory_are_hashed_once();
    }
    changes();
    return 0;
}
