/* A program that decodes in every way and never compresses. Its size is what is tested. */
#include "check.h"
#include "lzlfs.h"

/* The frozen frame tiny-lz. */
static const unsigned char FRAME[] =
    "\x8c\x4c\x46\x53\x01\x00\x00\x81\x64\x27\x6a\x20\x62\x90\xc5\x5e\x63\x82\xde\x1f\x92\x65\x00\x00"
    "\x00\x01\x04\x64\x1f\x00\xc7\xfe\xf4\xc7\x5a\xa2\xca\x32\xda\xaf\x7e\x0c\xd3\x67\x37\xc0\x12\x67"
    "\x81\x1e\x23\x0d\x96\x22\x44\xc1\x75\xeb\xee\x27\x60";

enum { FRAME_LEN = sizeof FRAME - 1, TEXT_LEN = 100 };

static int64_t read_frame(void *user, void *dst, size_t len, uint64_t offset) {
    (void)user;
    if (offset >= FRAME_LEN) return 0;
    if (len > FRAME_LEN - offset) len = FRAME_LEN - offset;
    memcpy(dst, FRAME + offset, len);
    return (int64_t)len;
}

int main(void) {
    unsigned char whole[TEXT_LEN], streamed[TEXT_LEN], range[TEXT_LEN / 2];
    lzlfs_ctx *ctx = lzlfs_new();
    uint64_t size;
    size_t len;
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, 100 << 20));
    CHECK_OK(lzlfs_decompressed_size(FRAME, FRAME_LEN, &size));
    CHECK_OK(lzlfs_decompress(ctx, FRAME, FRAME_LEN, whole, sizeof whole, &len));
    CHECK(size == TEXT_LEN && len == TEXT_LEN);

    lzlfs_stream stream = {FRAME, FRAME_LEN, streamed, sizeof streamed, 0};
    CHECK_OK(lzlfs_decompress_stream(ctx, &stream, 1));
    CHECK(stream.done && memcmp(streamed, whole, sizeof whole) == 0);

    lzlfs_storage storage = {NULL, FRAME_LEN, read_frame, NULL, NULL, NULL};
    CHECK_OK(lzlfs_open(ctx, &storage, NULL, NULL));
    CHECK_OK(lzlfs_read(ctx, 20, range, sizeof range, &len));
    CHECK(len == sizeof range && memcmp(range, whole + 20, len) == 0);
    lzlfs_free(ctx);
    return 0;
}
