/* Separate contexts work at once on stacks as small as musl's, at every level and with every parser. */
#include <pthread.h>

#include "storages.h"

/* The guard is wide enough that no large frame steps over it. */
enum { STACK = 128 << 10, GUARD = 1 << 20, LEVELS = 9, PARSERS = 4 };

typedef struct {
    uint64_t level, parser;
    buffer plain;
    pthread_t thread;
} task;

static pthread_barrier_t start;

static int add_up(void *total, const void *bytes, uint64_t len) {
    if (bytes != NULL) *(uint64_t *)total += len;
    return 0;
}

/* With a byte inserted, recovery also searches for the frames that have moved. */
static void inspect_and_recover(lzlfs_ctx *ctx, disk *file, size_t plain_len) {
    lzlfs_storage storage = storage_of(file);
    lzlfs_summary summary;
    CHECK(lzlfs_inspect(ctx, &storage, &summary) == LZLFS_OK && summary.decompressed == plain_len);
    for (size_t inserted = 0; inserted <= 1; inserted++) {
        uint64_t total = 0;
        memmove(file->room.bytes + inserted, file->room.bytes, file->len);
        storage.size = file->len += inserted;
        CHECK_OK(lzlfs_recover(ctx, &storage, 0, LZLFS_UNKNOWN_SIZE, add_up, &total));
        CHECK(total == plain_len);
    }
}

static void archive(lzlfs_ctx *ctx, buffer plain) {
    buffer first = part_of(plain, 0, VERSION_LEN);
    disk file = empty_disk(plain.len + 1000);
    CHECK_OK(try_append(ctx, &file, "old", first));
    CHECK_OK(try_append(ctx, &file, "new", part_of(plain, first.len, first.len)));
    CHECK_OK(try_ranges(ctx, &file, part_of(plain, 0, 2 * first.len), 2));
    lzlfs_reset(ctx);
    inspect_and_recover(ctx, &file, 2 * first.len);
    release(file.room);
}

static void *work(void *argument) {
    task *own = argument;
    pthread_barrier_wait(&start);
    lzlfs_ctx *ctx = at_level(own->level);
    CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, own->parser));
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 1 + own->level % 2));
    check_every_way(ctx, own->plain);
    if (own->parser != LZLFS_PARSER_AUTO) CHECK_OK(try_parse(ctx, own->plain));
    if (own->parser == LZLFS_PARSER_AUTO) {
        CHECK_OK(try_pieces(ctx, own->plain, 0, THREADED_LEN / 2, SIZE_MAX));
        lzlfs_reset(ctx);
        archive(ctx, own->plain);
    }
    lzlfs_free(ctx);
    return NULL;
}

/* Frees the tasks' inputs. */
static void all_at_once(task *tasks, size_t count) {
    pthread_attr_t small;
    CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, STACK) == 0);
    CHECK(pthread_attr_setguardsize(&small, GUARD) == 0);
    CHECK(pthread_barrier_init(&start, NULL, (unsigned)count) == 0);
    for (size_t i = 0; i < count; i++) CHECK(pthread_create(&tasks[i].thread, &small, work, &tasks[i]) == 0);
    for (size_t i = 0; i < count; i++) {
        CHECK(pthread_join(tasks[i].thread, NULL) == 0);
        release(tasks[i].plain);
    }
    pthread_barrier_destroy(&start);
    pthread_attr_destroy(&small);
}

/* The word on which suffix sorting recurses deepest. */
static buffer fibonacci_word(size_t len) {
    buffer made = allocate(len);
    memcpy(made.bytes, "ab", 2);
    for (size_t filled = 2, before = 1; filled < len;) {
        size_t added = least(before, len - filled);
        memcpy(made.bytes + filled, made.bytes, added);
        before = filled;
        filled += added;
    }
    return made;
}

static task task_of(uint64_t level, uint64_t parser, buffer plain) {
    task made = {.level = level, .parser = parser, .plain = plain};
    return made;
}

int main(void) {
    task tasks[KINDS * (LEVELS + PARSERS) + PARSERS];
    size_t count = 0;
    for (int kind = 0; kind < KINDS; kind++) {
        for (uint64_t level = 1; level <= LEVELS; level++) {
            if (UNDER_VALGRIND && level != (uint64_t)kind + 3) continue;
            tasks[count++] = task_of(level, LZLFS_PARSER_AUTO, versions(kind, VERSION_LEN, THREADED_LEN));
        }
    }
    for (uint64_t parser = 1; parser <= PARSERS; parser++) {
        tasks[count++] = task_of(1, parser, fibonacci_word(UNDER_VALGRIND ? 1000 : THREADED_LEN));
        for (int kind = 0; kind < KINDS && !UNDER_VALGRIND; kind++) {
            tasks[count++] = task_of(6, parser, sample(kind));
        }
    }
    all_at_once(tasks, count);
    return 0;
}
