/* The libraries that take turns, behind one pair of calls. Each keeps its contexts from call to call. */
#include <dlfcn.h>
#include <lzlfs.h>
#include <lzma.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

typedef struct {
    uint8_t *bytes;
    size_t len;
} span;

typedef lzlfs_status lzlfs_call(lzlfs_ctx *, const void *, size_t, void *, size_t, size_t *);

typedef struct codec {
    /* Fills the start of `to`, and returns how many bytes that took. */
    size_t (*run)(struct codec *self, int compresses, span from, span to);
    lzlfs_ctx *lzlfs;
    lzlfs_call *compress, *decompress;
    ZSTD_CCtx *zstd_in;
    ZSTD_DCtx *zstd_out;
    lzma_stream xz[2];
    lzma_options_lzma xz_options;
    /* A floor gives no bytes back. That of the residual has its own input. */
    int is_floor;
    span residual, chunks;
} codec;

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "in_memory: %s\n", what);
    exit(1);
}

/* Written all over, so that no codec pays for its pages. */
static span warm(size_t len) {
    span buffer = {malloc(len + 1), len};
    require(buffer.bytes != NULL, "out of memory");
    memset(buffer.bytes, 1, len);
    return buffer;
}

static size_t run_lzlfs(codec *self, int compresses, span from, span to) {
    lzlfs_call *call = compresses ? self->compress : self->decompress;
    require(call(self->lzlfs, from.bytes, from.len, to.bytes, to.len, &to.len) == LZLFS_OK,
            "lzlfs failed");
    return to.len;
}

/* The library is loaded by its path, so that two builds can take turns in one process. */
static void open_lzlfs(codec *self, const char *path, int level, int threads, span reference) {
    lzlfs_ctx *(*make)(void);
    lzlfs_status (*set)(lzlfs_ctx *, lzlfs_param, uint64_t);
    lzlfs_status (*set_reference)(lzlfs_ctx *, const void *, size_t);
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    require(library != NULL, dlerror());
    *(void **)&make = dlsym(library, "lzlfs_new");
    *(void **)&set = dlsym(library, "lzlfs_set");
    *(void **)&set_reference = dlsym(library, "lzlfs_set_reference");
    *(void **)&self->compress = dlsym(library, "lzlfs_compress");
    *(void **)&self->decompress = dlsym(library, "lzlfs_decompress");
    self->lzlfs = make();
    self->run = run_lzlfs;
    require(set(self->lzlfs, LZLFS_LEVEL, (uint64_t)level) == LZLFS_OK &&
                set(self->lzlfs, LZLFS_THREADS, (uint64_t)threads) == LZLFS_OK &&
                set_reference(self->lzlfs, reference.bytes, reference.len) == LZLFS_OK,
            "lzlfs refused a setting");
}

static size_t run_zstd(codec *self, int compresses, span from, span to) {
    size_t len = compresses
                     ? ZSTD_compress2(self->zstd_in, to.bytes, to.len, from.bytes, from.len)
                     : ZSTD_decompressDCtx(self->zstd_out, to.bytes, to.len, from.bytes, from.len);
    require(!ZSTD_isError(len), ZSTD_getErrorName(len));
    return len;
}

/* zstd's checksum stays off, which is the library's default. lzlfs and xz always verify theirs. */
static void open_zstd(codec *self, int level, int is_long) {
    self->zstd_in = ZSTD_createCCtx();
    self->zstd_out = ZSTD_createDCtx();
    self->run = run_zstd;
    ZSTD_CCtx_setParameter(self->zstd_in, ZSTD_c_compressionLevel, level);
    if (!is_long) return;
    ZSTD_CCtx_setParameter(self->zstd_in, ZSTD_c_enableLongDistanceMatching, 1);
    ZSTD_CCtx_setParameter(self->zstd_in, ZSTD_c_windowLog, 31);
    ZSTD_DCtx_setParameter(self->zstd_out, ZSTD_d_windowLogMax, 31);
}

static size_t run_xz(codec *self, int compresses, span from, span to) {
    lzma_stream *stream = &self->xz[compresses];
    lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &self->xz_options}, {LZMA_VLI_UNKNOWN, NULL}};
    lzma_ret started = compresses ? lzma_stream_encoder(stream, filters, LZMA_CHECK_CRC64)
                                  : lzma_stream_decoder(stream, UINT64_MAX, 0);
    stream->next_in = from.bytes, stream->avail_in = from.len;
    stream->next_out = to.bytes, stream->avail_out = to.len;
    require(started == LZMA_OK && lzma_code(stream, LZMA_FINISH) == LZMA_STREAM_END, "xz failed");
    return to.len - stream->avail_out;
}

/* The extreme preset, with a dictionary that holds a piece, up to 192 MiB. */
static void open_xz(codec *self, int level, size_t piece) {
    const size_t least = LZMA_DICT_SIZE_MIN, most = 192 << 20;
    require(!lzma_lzma_preset(&self->xz_options, (uint32_t)level | LZMA_PRESET_EXTREME),
            "xz has no such level");
    self->xz_options.dict_size = (uint32_t)(piece < least ? least : piece > most ? most : piece);
    self->run = run_xz;
}

/* Opens "lzlfs:LEVEL:THREADS:LIBRARY", "zstd:LEVEL", "zstd-long:LEVEL" or "xz:LEVEL". Returns whether it was one. */
static int open_codec(codec *self, const char *name, size_t piece, span reference) {
    int level, threads, path = 0;
    memset(self, 0, sizeof *self);
    if (sscanf(name, "lzlfs:%d:%d:%n", &level, &threads, &path) == 2 && path > 0)
        open_lzlfs(self, name + path, level, threads, reference);
    else if (sscanf(name, "zstd:%d", &level) == 1) open_zstd(self, level, 0);
    else if (sscanf(name, "zstd-long:%d", &level) == 1) open_zstd(self, level, 1);
    else if (sscanf(name, "xz:%d", &level) == 1) open_xz(self, level, piece);
    return self->run != NULL;
}
