/* Adds standard input to an archive, or with -d writes the latest entry of a name to standard output.
 *
 * usage: archive [-d] ARCHIVE NAME */
#define _DEFAULT_SOURCE
#define _FILE_OFFSET_BITS 64
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "files.h"

static unsigned char piece[1 << 16];

static int64_t read_at(void *fd, void *dst, size_t len, uint64_t offset) {
    return pread(*(int *)fd, dst, len, (off_t)offset);
}

static int64_t write_at(void *fd, const void *src, size_t len, uint64_t offset) {
    return pwrite(*(int *)fd, src, len, (off_t)offset);
}

static int sync_all(void *fd) { return fsync(*(int *)fd); }

static int cut(void *fd, uint64_t size) { return ftruncate(*(int *)fd, (off_t)size); }

static void add(lzlfs_ctx *ctx, const lzlfs_storage *storage, const char *name) {
    check(ctx, lzlfs_append_begin(ctx, storage, name, strlen(name)));
    do {
        size_t len = fread(piece, 1, sizeof piece, stdin);
        if (ferror(stdin)) fail("read", strerror(errno));
        check(ctx, lzlfs_append(ctx, piece, len, feof(stdin)));
    } while (!feof(stdin));
}

static void extract(lzlfs_ctx *ctx, const lzlfs_storage *storage, const char *name) {
    lzlfs_entry entry;
    uint64_t size;
    check(ctx, lzlfs_open(ctx, storage, &size, NULL));
    if (size == LZLFS_UNKNOWN_SIZE) fail("lzlfs", "damage hides the latest entries");
    check(ctx, lzlfs_find_entry(ctx, name, strlen(name), &entry));
    size_t len;
    for (uint64_t at = entry.offset, left = entry.size; left > 0; at += len, left -= len) {
        check(ctx, lzlfs_read(ctx, at, piece, left < sizeof piece ? left : sizeof piece, &len));
        if (fwrite(piece, 1, len, stdout) != len) fail("write", strerror(errno));
    }
    if (fflush(stdout) != 0) fail("write", strerror(errno));
}

int main(int argc, char **argv) {
    int extracts = argc > 1 && strcmp(argv[1], "-d") == 0;
    if (argc != 3 + extracts) fail("usage", "archive [-d] ARCHIVE NAME");
    const char *path = argv[argc - 2], *name = argv[argc - 1];
    int fd = open(path, extracts ? O_RDONLY : O_RDWR | O_CREAT, 0666);
    /* The lock comes before the size, which another append would change. Readers need none. */
    if (fd < 0 || (!extracts && flock(fd, LOCK_EX) != 0)) fail(path, strerror(errno));
    off_t size = lseek(fd, 0, SEEK_END);
    if (size < 0) fail(path, strerror(errno));

    lzlfs_storage storage = {&fd, (uint64_t)size, read_at, write_at, sync_all, cut};
    lzlfs_ctx *ctx = lzlfs_new();
    if (!ctx) fail("lzlfs_new", "out of memory");
    (extracts ? extract : add)(ctx, &storage, name);
    lzlfs_free(ctx);
    return close(fd) != 0;
}
