/* Separate contexts work at once on small stacks, and a context that used threads works after a fork. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"

enum { LEVELS = 9, STACK = 256 << 10 };

static void *use_level(void *level) {
    lzlfs_ctx *ctx = lzlfs_new();
    CHECK_OK(lzlfs_set(ctx, LZLFS_LEVEL, *(uint64_t *)level));
    buffer plain = versions(200000, 1), packed = compress(ctx, plain);
    CHECK_OK(try_restore(ctx, packed, plain));
    free(plain.bytes);
    free(packed.bytes);
    lzlfs_free(ctx);
    return NULL;
}

static void many_at_once(void) {
    pthread_t threads[LEVELS];
    uint64_t levels[LEVELS];
    pthread_attr_t small;
    CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, STACK) == 0);
    for (size_t i = 0; i < LEVELS; i++) {
        levels[i] = i + 1;
        CHECK(pthread_create(&threads[i], &small, use_level, &levels[i]) == 0);
    }
    for (size_t i = 0; i < LEVELS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    pthread_attr_destroy(&small);
}

int main(void) {
    many_at_once();

    lzlfs_ctx *ctx = lzlfs_new();
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 4));
    buffer plain = versions(500000, 2), before = compress(ctx, plain);
    pid_t child = fork();
    CHECK(child >= 0);
    buffer after = compress(ctx, plain);
    CHECK(equal(before, after));
    CHECK_OK(try_restore(ctx, after, plain));
    free(plain.bytes);
    free(before.bytes);
    free(after.bytes);
    lzlfs_free(ctx);
    int status = 0;
    CHECK(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
    return 0;
}
