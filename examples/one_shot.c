/* Compresses a file in memory, saves the result, and checks that it restores. */
#include "files.h"

int main(int argc, char **argv) {
    if (argc != 3) fail("usage", "one_shot INPUT OUTPUT.lzlfs");
    size_t len, packed_len, restored_len;
    unsigned char *plain = read_file(argv[1], &len);

    size_t bound = lzlfs_compress_bound(len);
    void *packed = resize(NULL, bound);
    check(NULL, lzlfs_compress(NULL, plain, len, packed, bound, &packed_len));
    write_file(argv[2], packed, packed_len);

    uint64_t size;
    check(NULL, lzlfs_decompressed_size(packed, packed_len, &size));
    void *restored = resize(NULL, size);
    check(NULL, lzlfs_decompress(NULL, packed, packed_len, restored, size, &restored_len));
    if (restored_len != len || memcmp(restored, plain, len) != 0) fail(argv[1], "came back changed");

    printf("%s: %zu -> %zu bytes, and restored\n", argv[1], len, packed_len);
    free(plain);
    free(packed);
    free(restored);
    return 0;
}
