/* Puts raw mode in front of zlib, whose own window is only 32 kB, and checks the way back. */
#include <zlib.h>

#include "files.h"

static unsigned char *deflate_all(const unsigned char *bytes, size_t len, uLongf *packed_len) {
    *packed_len = compressBound(len);
    unsigned char *packed = resize(NULL, *packed_len);
    if (compress2(packed, packed_len, bytes, len, Z_BEST_COMPRESSION) != Z_OK) fail("zlib", "cannot compress");
    return packed;
}

int main(int argc, char **argv) {
    if (argc != 2) fail("usage", "raw_zlib INPUT");
    size_t len, raw_len, restored_len;
    uLongf alone_len, both_len;
    unsigned char *plain = read_file(argv[1], &len);
    free(deflate_all(plain, len, &alone_len));

    lzlfs_ctx *ctx = lzlfs_new();
    check(ctx, lzlfs_set(ctx, LZLFS_RAW, 1));
    size_t bound = lzlfs_compress_bound(len);
    unsigned char *raw = resize(NULL, bound);
    check(ctx, lzlfs_compress(ctx, plain, len, raw, bound, &raw_len));
    unsigned char *both = deflate_all(raw, raw_len, &both_len);

    uLongf inflated_len = bound;
    unsigned char *inflated = resize(NULL, bound), *restored = resize(NULL, len);
    if (uncompress(inflated, &inflated_len, both, both_len) != Z_OK) fail("zlib", "cannot decompress");
    check(ctx, lzlfs_decompress(ctx, inflated, inflated_len, restored, len, &restored_len));
    if (restored_len != len || memcmp(restored, plain, len) != 0) fail(argv[1], "came back changed");
    printf("input %zu\nzlib_alone %lu\nzlib_with_lzlfs %lu\n", len, alone_len, both_len);

    free(plain);
    free(raw);
    free(both);
    free(inflated);
    free(restored);
    lzlfs_free(ctx);
    return 0;
}
