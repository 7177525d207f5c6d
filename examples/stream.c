/* Compresses standard input to standard output, or decompresses it with -d, through small buffers. */
#include "files.h"

int main(int argc, char **argv) {
    static unsigned char in[1 << 16], out[1 << 16];
    int decompress = argc > 1 && strcmp(argv[1], "-d") == 0;
    lzlfs_ctx *ctx = lzlfs_new();
    if (!ctx) fail("lzlfs_new", "out of memory");

    lzlfs_stream stream = {0};
    int last = 0;
    while (!(last && stream.src_len == 0 && stream.done)) {
        if (stream.src_len == 0 && !last) {
            stream.src = in;
            stream.src_len = fread(in, 1, sizeof in, stdin);
            if (ferror(stdin)) fail("read", strerror(errno));
            last = feof(stdin);
        }
        stream.dst = out;
        stream.dst_cap = sizeof out;
        check(ctx, (decompress ? lzlfs_decompress_stream : lzlfs_compress_stream)(ctx, &stream, last));
        size_t len = sizeof out - stream.dst_cap;
        if (fwrite(out, 1, len, stdout) != len) fail("write", strerror(errno));
    }
    lzlfs_free(ctx);
    if (fflush(stdout) != 0) fail("write", strerror(errno));
    return 0;
}
