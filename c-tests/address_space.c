/* Under an address-space limit, a call gives the right bytes or LZLFS_OUT_OF_MEMORY. The limit rises in
 * small steps, so that one allocation after another is the one to fail. Valgrind cannot run this. */
#include <sys/resource.h>

#include "calls.h"

static rlim_t address_space_in_use(void) {
    unsigned long pages;
    FILE *statm = fopen("/proc/self/statm", "r");
    CHECK(statm != NULL && fscanf(statm, "%lu", &pages) == 1);
    fclose(statm);
    return pages * (rlim_t)page_size();
}

/* Returns how many limits were too low. */
static unsigned raise_until_it_works(lzlfs_ctx *ctx, one_shot_call call, buffer input, buffer expected) {
    buffer out = allocate(expected.len);
    struct rlimit usual, tight;
    unsigned failures = 0;
    size_t len;
    CHECK(getrlimit(RLIMIT_AS, &usual) == 0);
    for (rlim_t room = 0;; room += (128 << 10) + room / 8, failures++) {
        tight = usual;
        tight.rlim_cur = address_space_in_use() + room;
        CHECK(setrlimit(RLIMIT_AS, &tight) == 0);
        lzlfs_status status = call(ctx, input.bytes, input.len, out.bytes, out.len, &len);
        CHECK(setrlimit(RLIMIT_AS, &usual) == 0);
        if (status == LZLFS_OK) break;
        CHECK(status == LZLFS_OUT_OF_MEMORY);
    }
    judge(LZLFS_OK, out, len, expected);
    return failures;
}

int main(void) {
    buffer plain = versions(TEXT, 30000, 2000000);
    unsigned failures = 0;
    for (uint64_t level = 2; level <= 8; level += 2) {
        lzlfs_ctx *ctx = at_level(level);
        buffer packed = compress(ctx, plain);
        /* At the low limits no thread can start either, and the work falls to this one. */
        CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, level / 2));
        failures += raise_until_it_works(ctx, lzlfs_compress, plain, packed);
        failures += raise_until_it_works(ctx, lzlfs_decompress, packed, plain);
        release(packed);
        lzlfs_free(ctx);
    }
    CHECK(failures > 0);
    release(plain);
    return 0;
}
