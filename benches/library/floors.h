/* The work that level 1 cannot avoid, each part as a codec of its own. */
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "codecs.h"

/* About what stays in a processor's second cache, and the longest chunk of level 1. */
enum { CACHED = 256 << 10, CHUNK = 4 << 20 };

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

/* One pass, which reads each byte and writes it or its copy. */
static size_t run_pass(codec *self, int compresses, span from, span to) {
    (void)self, (void)compresses;
    memcpy(to.bytes, from.bytes, from.len);
    return from.len;
}

/* The checksum of as many bytes, which that pass has brought into the cache. */
static size_t run_checksum(codec *self, int compresses, span from, span to) {
    (void)self, (void)compresses;
    for (size_t at = 0; at < from.len; at += CACHED)
        to.bytes[0] ^= (uint8_t)XXH3_64bits_withSeed(from.bytes, least(CACHED, from.len - at), at);
    return from.len;
}

static size_t run_residual(codec *self, int compresses, span from, span to) {
    span residual = self->residual, chunks = self->chunks;
    for (size_t at = 0, used = 0; at < residual.len; at += CHUNK) {
        span plain = {residual.bytes + at, least(CHUNK, residual.len - at)};
        span coded = {chunks.bytes + used, chunks.len - used};
        if (!compresses) coded.len = ZSTD_findFrameCompressedSize(coded.bytes, coded.len);
        size_t len = run_zstd(self, compresses, compresses ? plain : coded, compresses ? coded : plain);
        used += compresses ? len : coded.len;
    }
    (void)to;
    return from.len;
}

/* zstd at level 3 on what level 1 leaves of the whole text. Each chunk of that is a zstd frame. */
static void open_residual(codec *self, const char *path, span text) {
    static const uint8_t magic[] = {0x28, 0xB5, 0x2F, 0xFD, 0};
    span frame = warm(ZSTD_compressBound(text.len) + 1024), room = warm(text.len);
    open_lzlfs(self, path, 1, 1, (span){NULL, 0});
    frame.len = run_lzlfs(self, 1, text, frame);
    open_zstd(self, 3, 0);
    self->residual.bytes = room.bytes;
    for (size_t at = 0; at + sizeof magic <= frame.len; at++) {
        if (memcmp(frame.bytes + at, magic, sizeof magic) != 0) continue;
        span chunk = {frame.bytes + at, ZSTD_findFrameCompressedSize(frame.bytes + at, frame.len - at)};
        if (ZSTD_isError(chunk.len)) continue;
        span rest = {room.bytes + self->residual.len, room.len - self->residual.len};
        self->residual.len += run_zstd(self, 0, chunk, rest);
        at += chunk.len - 1;
    }
    self->chunks = (span){frame.bytes, ZSTD_compressBound(text.len)};
    self->run = run_residual;
}

/* Opens "pass", "checksum" or, for a text in one piece, "residual:LIBRARY". */
static void open_floor(codec *self, const char *name, span text) {
    if (strcmp(name, "pass") == 0) self->run = run_pass;
    else if (strcmp(name, "checksum") == 0) self->run = run_checksum;
    else if (strncmp(name, "residual:", 9) == 0) open_residual(self, name + 9, text);
    require(self->run != NULL, "no such codec");
    self->is_floor = 1;
}
