/* Times libraries on warm buffers: in_memory FILE PIECE SECONDS REFERENCE CODEC...
 *
 * FILE is cut into pieces of PIECE bytes, or is one piece if that is 0, and each piece is a call. The codecs
 * take turns until the first has run for SECONDS in that direction, and one that has run three times as long sits
 * the later turns out. A time is the mean of a codec's turns, so a change in the machine's pace falls on all alike.
 * The first turn warms a codec up, and counts only if it is the only one.
 * REFERENCE is a file for lzlfs to patch from, or "-". codecs.h and floors.h have the codecs.
 */
#include <sys/resource.h>
#include <time.h>

#include "floors.h"

typedef struct {
    double wall, cpu, faults;
} usage;

typedef struct {
    codec codec;
    span packed;
    /* Where each piece's compressed form ends. */
    size_t *ends;
    /* For decompression, and then for compression: the turns so far, and the sum over those that count. */
    int turns[2];
    usage sum[2];
} entrant;

static double seconds(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static usage now(void) {
    struct rusage own;
    getrusage(RUSAGE_SELF, &own);
    return (usage){seconds(CLOCK_MONOTONIC), seconds(CLOCK_PROCESS_CPUTIME_ID), (double)own.ru_minflt};
}

static span load(const char *path) {
    FILE *file = fopen(path, "rb");
    require(file != NULL && fseek(file, 0, SEEK_END) == 0, "a file cannot be read");
    span text = warm((size_t)ftell(file));
    rewind(file);
    require(fread(text.bytes, 1, text.len, file) == text.len, "a file cannot be read");
    fclose(file);
    return text;
}

/* Compresses every piece of `plain`, or restores every piece into it. */
static void take_turn(entrant *it, int compresses, span plain, size_t piece) {
    usage start = now();
    for (size_t at = 0, used = 0, index = 0; at < plain.len; at += piece, used = it->ends[index++]) {
        span part = {plain.bytes + at, plain.len - at < piece ? plain.len - at : piece};
        span coded = {it->packed.bytes + used, (compresses ? it->packed.len : it->ends[index]) - used};
        if (compresses) it->ends[index] = used + it->codec.run(&it->codec, 1, part, coded);
        else require(it->codec.run(&it->codec, 0, coded, part) == part.len, "a wrong length came back");
    }
    usage end = now(), *sum = &it->sum[compresses];
    if (++it->turns[compresses] == 2) *sum = (usage){0, 0, 0};
    sum->wall += end.wall - start.wall, sum->cpu += end.cpu - start.cpu, sum->faults += end.faults - start.faults;
}

static usage mean(const entrant *it, int compresses) {
    usage sum = it->sum[compresses];
    int counted = it->turns[compresses] - (it->turns[compresses] > 1);
    return (usage){sum.wall / counted, sum.cpu / counted, sum.faults / counted};
}

int main(int argc, char **argv) {
    require(argc > 5, "usage: in_memory FILE PIECE SECONDS REFERENCE CODEC...");
    span plain = load(argv[1]), back = warm(plain.len), reference = {NULL, 0};
    require(plain.len > 0, "the file is empty");
    if (strcmp(argv[4], "-") != 0) reference = load(argv[4]);
    size_t piece = atol(argv[2]) > 0 ? (size_t)atol(argv[2]) : plain.len;
    size_t calls = (plain.len - 1) / piece + 1, count = (size_t)argc - 5;
    entrant *all = calloc(count, sizeof *all);
    require(all != NULL, "out of memory");
    for (size_t at = 0; at < count; at++) {
        if (!open_codec(&all[at].codec, argv[5 + at], piece, reference))
            open_floor(&all[at].codec, argv[5 + at], plain);
        all[at].packed = warm(plain.len + plain.len / 64 + 1024 * calls);
        all[at].ends = (void *)warm(calls * sizeof(size_t)).bytes;
    }
    double enough = atof(argv[3]);
    for (int compresses = 1; compresses >= 0; compresses--)
        for (int turn = 0; turn == 0 || all->sum[compresses].wall < enough; turn++)
            for (entrant *it = all; it < all + count; it++) {
                if (turn > 0 && it->sum[compresses].wall >= 3 * enough) continue;
                int verifies = !compresses && turn == 0 && !it->codec.is_floor;
                if (verifies) memset(back.bytes, 0xA5, back.len);
                take_turn(it, compresses, compresses ? plain : back, piece);
                if (verifies) require(memcmp(plain.bytes, back.bytes, plain.len) == 0, "wrong bytes came back");
            }
    puts("codec\tcalls\tsize\tcompress_s\tdecompress_s\tcompress_cpu\tdecompress_cpu\tfaults\tpeers");
    for (entrant *it = all; it < all + count; it++) {
        usage in = mean(it, 1), out = mean(it, 0);
        printf("%s\t%zu\t%zu\t%.9f\t%.9f\t%.9f\t%.9f\t%.0f\tlibzstd %s and liblzma %s\n", argv[5 + (it - all)], calls,
               it->ends[calls - 1], in.wall, out.wall, in.cpu, out.cpu, in.faults + out.faults, ZSTD_versionString(),
               lzma_version_string());
    }
    return 0;
}
