/* A seekable frame with more than 4 GiB of text, whose end copies from its start.
 *
 * usage: past_4_gib write > FILE
 *        past_4_gib read < FILE */
#include "../storages.h"

#define FOUR_GIB ((uint64_t)1 << 32)
#define LENGTH ((FOUR_GIB / PIECE + 64) * PIECE)

/* A piece is no divisor of 4 GiB, so an offset that lost its high bits would give other bytes. */
enum { PIECE = 1000003, MOST_PACKED = 1 << 20 };

static buffer rare, usual;

/* Every piece starts with its number. The rest is the same in the first and the last, and in all others. */
static buffer piece_at(uint64_t offset) {
    uint64_t number = offset / PIECE;
    buffer piece = number == 0 || number == LENGTH / PIECE - 1 ? rare : usual;
    put_number(piece.bytes, (size_t)number);
    return part_of(piece, offset % PIECE, PIECE);
}

static void write_frame(buffer room) {
    lzlfs_ctx *ctx = seekable_at_level(1);
    lzlfs_stream stream = {NULL, 0, room.bytes, room.len, 0};
    for (uint64_t offset = 0; offset < LENGTH;) {
        buffer piece = piece_at(offset);
        offset += piece.len;
        stream.src = piece.bytes;
        stream.src_len = piece.len;
        CHECK_OK(lzlfs_compress_stream(ctx, &stream, offset == LENGTH));
        CHECK(stream.src_len == 0);
    }
    CHECK(stream.done);
    CHECK(fwrite(room.bytes, room.len - stream.dst_cap, 1, stdout) == 1 && fflush(stdout) == 0);
    lzlfs_free(ctx);
}

static void check_range(lzlfs_ctx *ctx, uint64_t offset, size_t wanted) {
    buffer out = allocate(wanted);
    size_t len;
    CHECK_OK(lzlfs_read(ctx, offset, out.bytes, out.len, &len));
    CHECK(len == (offset > LENGTH ? 0 : LENGTH - offset < wanted ? LENGTH - offset : wanted));
    for (size_t done = 0; done < len;) {
        buffer expected = part_of(piece_at(offset + done), 0, len - done);
        CHECK(memcmp(out.bytes + done, expected.bytes, expected.len) == 0);
        done += expected.len;
    }
    release(out);
}

static void read_frame(buffer room) {
    buffer packed = {room.bytes, fread(room.bytes, 1, room.len, stdin)};
    disk file = disk_of(packed, packed.len);
    lzlfs_ctx *ctx = lzlfs_new();
    uint64_t size, seed = 1;
    CHECK_OK(try_open(ctx, &file, LENGTH, 0));
    check_range(ctx, FOUR_GIB / 2 - PIECE, 2 * PIECE);
    check_range(ctx, FOUR_GIB - PIECE, 2 * PIECE);
    check_range(ctx, LENGTH - 2 * PIECE, 3 * PIECE);
    check_range(ctx, 2 * FOUR_GIB, 100);
    for (int i = 0; i < 100; i++) {
        uint64_t offset = FOUR_GIB + next_random(&seed) % (LENGTH - FOUR_GIB);
        check_range(ctx, offset, next_random(&seed) % 9000);
    }
    /* A length that size_t cannot hold is given as the largest that it can. */
    size_t needed;
    CHECK_OK(lzlfs_decompressed_size(packed.bytes, packed.len, &size));
    CHECK(lzlfs_decompress(NULL, packed.bytes, packed.len, NULL, 0, &needed) == LZLFS_OUTPUT_TOO_SMALL);
    CHECK(size == LENGTH && needed == (sizeof needed == 4 ? SIZE_MAX : size));
    lzlfs_free(ctx);
}

int main(int argc, char **argv) {
    /* Its noise takes more than half of the room, so the frame fits only if the last piece is a copy. */
    rare = versions(NOISE, MOST_PACKED / 8 * 5, PIECE);
    usual = versions(TEXT, 50000, PIECE);
    CHECK(argc == 2 && (strcmp(argv[1], "write") == 0 || strcmp(argv[1], "read") == 0));
    (argv[1][0] == 'w' ? write_frame : read_frame)(allocate(MOST_PACKED));
    return 0;
}
