/* What the C examples share: whole files, and stopping at the first error. */
#ifndef FILES_H
#define FILES_H

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <lzlfs.h>

static inline void fail(const char *what, const char *why) {
    fprintf(stderr, "%s: %s\n", what, why);
    exit(1);
}

static inline void check(lzlfs_ctx *ctx, lzlfs_status status) {
    const char *details = lzlfs_last_error(ctx);
    if (status != LZLFS_OK) fail("lzlfs", *details ? details : lzlfs_strerror(status));
}

static inline void *resize(void *memory, size_t size) {
    memory = realloc(memory, size ? size : 1);
    if (!memory) fail("realloc", "out of memory");
    return memory;
}

static inline unsigned char *read_file(const char *path, size_t *len) {
    FILE *file = fopen(path, "rb");
    unsigned char *bytes = NULL;
    if (!file) fail(path, strerror(errno));
    *len = 0;
    for (size_t room = 1 << 16; !feof(file); room *= 2) {
        bytes = resize(bytes, room);
        *len += fread(bytes + *len, 1, room - *len, file);
        if (ferror(file)) fail(path, strerror(errno));
    }
    fclose(file);
    return bytes;
}

static inline void write_file(const char *path, const void *bytes, size_t len) {
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(bytes, 1, len, file) != len || fclose(file) != 0) fail(path, strerror(errno));
}

#endif
