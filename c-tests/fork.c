/* After a fork, parent and child both go on with a context that has used threads and is inside a
 * stream, also if other threads of the parent are inside the library at that moment. */
#include <pthread.h>
#include <semaphore.h>
#include <sys/wait.h>

#include "calls.h"

enum { FIRST_PIECE = 1000, BYSTANDERS = 2 };

static buffer plain, packed;
static sem_t inside, go_on, stop;

static lzlfs_ctx *threaded(void) {
    lzlfs_ctx *ctx = at_level(1);
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 3));
    return ctx;
}

static void finish_stream(lzlfs_ctx *ctx) {
    buffer rest = {plain.bytes + FIRST_PIECE, plain.len - FIRST_PIECE};
    CHECK_OK(try_stream(ctx, lzlfs_compress_stream, rest, packed, 5000));
    CHECK_OK(try_decompress(ctx, packed, plain));
}

static void fork_inside_stream(lzlfs_ctx *ctx) {
    lzlfs_stream stream = {plain.bytes, FIRST_PIECE, NULL, 0, 0};
    CHECK_OK(lzlfs_compress_stream(ctx, &stream, 0));
    pid_t child = fork();
    CHECK(child >= 0);
    finish_stream(ctx);
    if (child == 0) {
        /* What the parent's other threads held has no owner here. */
        VALGRIND_CLO_CHANGE("--leak-check=no");
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

/* Holds its thread in the middle of a block's coding, which is the first report of any progress. */
static int hold(void *held, uint64_t finished) {
    if (finished > 0 && !*(int *)held) {
        *(int *)held = 1;
        CHECK(sem_post(&inside) == 0 && sem_wait(&go_on) == 0);
    }
    return 0;
}

static void *keep_busy(void *unused) {
    lzlfs_ctx *ctx = threaded();
    int held = 0;
    CHECK_OK(lzlfs_set_progress(ctx, hold, &held));
    do {
        CHECK_OK(try_one_shot(ctx, lzlfs_compress, plain, packed));
        CHECK_OK(try_decompress(ctx, packed, plain));
    } while (!UNDER_VALGRIND && sem_trywait(&stop) != 0);
    lzlfs_free(ctx);
    return unused;
}

int main(void) {
    lzlfs_ctx *ctx = threaded();
    plain = versions(TEXT, VERSION_LEN, THREADED_LEN);
    packed = compress(ctx, plain);
    fork_inside_stream(ctx);

    pthread_t bystanders[BYSTANDERS];
    CHECK(sem_init(&inside, 0, 0) == 0 && sem_init(&go_on, 0, 0) == 0 && sem_init(&stop, 0, 0) == 0);
    for (size_t i = 0; i < BYSTANDERS; i++) {
        CHECK(pthread_create(&bystanders[i], NULL, keep_busy, NULL) == 0 && sem_wait(&inside) == 0);
    }
    fork_inside_stream(ctx);
    for (size_t i = 0; i < BYSTANDERS; i++) CHECK(sem_post(&go_on) == 0);
    /* These forks find the others wherever they happen to be. */
    for (int round = 0; round < 20 && !UNDER_VALGRIND; round++) fork_inside_stream(ctx);
    for (size_t i = 0; i < BYSTANDERS; i++) CHECK(sem_post(&stop) == 0);
    for (size_t i = 0; i < BYSTANDERS; i++) CHECK(pthread_join(bystanders[i], NULL) == 0);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
    return 0;
}
