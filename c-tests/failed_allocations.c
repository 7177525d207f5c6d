/* Each allocation of a call fails in turn, those of zstd and libsais included. The call gives the right
 * bytes or LZLFS_OUT_OF_MEMORY, nothing leaks, and the same context then works.
 *
 * This links a copy of the library in which `malloc` is renamed to `counted_malloc`, and so on. So the
 * test's own allocations never fail, and valgrind still sees the real ones. */
#include <errno.h>
#include <pthread.h>

#include "storages.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* The requests that are numbered from `first_refused` to just below `end_refused` fail. */
static size_t requests, first_refused, end_refused;
static long live_blocks;

static int refuse(void) {
    pthread_mutex_lock(&lock);
    size_t number = requests++;
    pthread_mutex_unlock(&lock);
    return number >= first_refused && number < end_refused;
}

static void *count(void *block, long change) {
    pthread_mutex_lock(&lock);
    if (block != NULL) live_blocks += change;
    pthread_mutex_unlock(&lock);
    return block;
}

void *counted_malloc(size_t size) { return refuse() ? NULL : count(malloc(size), 1); }

void *counted_calloc(size_t items, size_t size) { return refuse() ? NULL : count(calloc(items, size), 1); }

void *counted_realloc(void *block, size_t size) {
    long change = block == NULL;
    return refuse() ? NULL : count(realloc(block, size), change);
}

/* The library must not ask for this: under glibc before 2.38 it makes a host's heap grow with every call. */
int counted_posix_memalign(void **block, size_t alignment, size_t size) {
    (void)block;
    fprintf(stderr, "posix_memalign was asked for %zu bytes, aligned to %zu\n", size, alignment);
    abort();
}

void counted_free(void *block) { free(count(block, -1)); }

int counted_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                           void *argument) {
    return refuse() ? EAGAIN : pthread_create(thread, attributes, start, argument);
}

enum { COMPRESS, DECOMPRESS, COMPRESS_STREAM, DECOMPRESS_STREAM, MEASURE, PARSE, FLUSH, READ, APPEND, PATCH, PIECES };

/* The archive before an append, or a reference. */
static buffer stored;

/* These leave no stream, open file or index in the context, so that what stays allocated is a leak. */
static lzlfs_status try_flush(lzlfs_ctx *ctx, buffer plain) {
    lzlfs_ctx *decoder = lzlfs_new();
    if (decoder == NULL) return LZLFS_OUT_OF_MEMORY;
    size_t len;
    lzlfs_status status = try_flushes(ctx, decoder, plain, plain.len / 2, 10000, &len);
    lzlfs_free(decoder);
    lzlfs_reset(ctx);
    return status;
}

static lzlfs_status try_file(lzlfs_ctx *ctx, buffer plain, buffer packed) {
    disk file = disk_of(packed, packed.len);
    lzlfs_status status = try_ranges(ctx, &file, plain, stored.len > 0 ? 2 : 0);
    /* What a failed read leaves in the cache must not spoil the next. */
    size_t end = end_refused;
    end_refused = 0;
    size_t counted = requests;
    lzlfs_status again = try_read(ctx, plain, 0, plain.len);
    CHECK(again == LZLFS_OK || (again == LZLFS_BAD_ARGUMENT && status != LZLFS_OK));
    requests = counted;
    end_refused = end;
    lzlfs_reset(ctx);
    release(file.room);
    return status;
}

static lzlfs_status try_patch(lzlfs_ctx *ctx, buffer plain, buffer patch) {
    disk file = disk_of(stored, stored.len);
    lzlfs_storage storage = storage_of(&file);
    lzlfs_status status = lzlfs_set_reference_storage(ctx, &storage);
    if (status == LZLFS_OK) {
        status = try_one_shot(ctx, lzlfs_compress, plain, patch);
        /* Whether the first has failed or not, what it leaves of the index must serve the second. */
        lzlfs_status second = try_one_shot(ctx, lzlfs_compress, plain, patch);
        if (status == LZLFS_OK) status = second;
        CHECK(second == LZLFS_OK || second == LZLFS_OUT_OF_MEMORY);
    }
    if (status == LZLFS_OK) status = try_decompress(ctx, patch, plain);
    CHECK_OK(lzlfs_set_reference_storage(ctx, NULL));
    release(file.room);
    return status;
}

static lzlfs_status try_entry(lzlfs_ctx *ctx, buffer plain, buffer archive) {
    disk file = disk_of(stored, archive.len);
    lzlfs_status status = try_append(ctx, &file, "new", plain);
    CHECK(file.len == (status == LZLFS_OK ? archive.len : stored.len));
    CHECK(memcmp(file.room.bytes, archive.bytes, file.len) == 0);
    release(file.room);
    return status;
}

static lzlfs_status try_text(lzlfs_ctx *ctx, buffer plain) {
    lzlfs_status status = try_pieces(ctx, plain, stored.len, 30000, 64 << 10);
    lzlfs_reset(ctx);
    return status;
}

static lzlfs_status attempt(lzlfs_ctx *ctx, int call, buffer plain, buffer packed) {
    uint64_t size;
    switch (call) {
    case COMPRESS: return try_one_shot(ctx, lzlfs_compress, plain, packed);
    case DECOMPRESS: return try_decompress(ctx, packed, plain);
    case COMPRESS_STREAM: return try_stream(ctx, lzlfs_compress_stream, plain, packed, 1000);
    case DECOMPRESS_STREAM: return try_stream(ctx, lzlfs_decompress_stream, packed, plain, 1000);
    case MEASURE: return lzlfs_decompress_memory(packed.bytes, packed.len, &size);
    case FLUSH: return try_flush(ctx, plain);
    case READ: return try_file(ctx, plain, packed);
    case APPEND: return try_entry(ctx, plain, packed);
    case PATCH: return try_patch(ctx, plain, packed);
    case PIECES: return try_text(ctx, plain);
    default: return try_parse(ctx, plain);
    }
}

/* A lone failure shows an error that is dropped; a lasting one, a way out that allocates. */
static void fail_in_turn(lzlfs_ctx *ctx, int call, buffer plain, buffer packed) {
    lzlfs_reset(ctx);
    long live_before = live_blocks;
    size_t failures = 0;
    for (size_t first = 0, reached = 1; reached; first += UNDER_VALGRIND ? 13 : 1) {
        for (int lasting = UNDER_VALGRIND; lasting <= 1; lasting++) {
            requests = 0;
            first_refused = first;
            end_refused = lasting ? SIZE_MAX : first + 1;
            lzlfs_status status = attempt(ctx, call, plain, packed);
            end_refused = 0;
            reached = requests > first;
            CHECK(status == LZLFS_OK || (status == LZLFS_OUT_OF_MEMORY && reached));
            failures += status != LZLFS_OK;
            if (status != LZLFS_OK && !lasting) CHECK_OK(attempt(ctx, call, plain, packed));
            /* Without the buffers that it has kept, the next attempt makes the same requests. */
            lzlfs_reset(ctx);
            CHECK(live_blocks == live_before);
        }
    }
    CHECK(failures > 0);
}

/* Frees `ctx` and `plain`. */
static void fail_calls(lzlfs_ctx *ctx, int first_call, int last_call, buffer plain) {
    buffer packed = compress(ctx, plain);
    for (int call = first_call; call <= last_call; call++) fail_in_turn(ctx, call, plain, packed);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
}

/* Between them these have every residual coder, factor coder and filter. */
static void coders(void) {
    static const struct {
        uint64_t level;
        int kind;
    } cases[] = {{1, FASTA}, {2, NOISE}, {3, TEXT},  {4, TABLE}, {6, TEXT},
                 {6, CODE},  {7, FASTA}, {8, FASTA}, {8, TEXT}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        fail_calls(at_level(cases[i].level), COMPRESS, DECOMPRESS, sample(cases[i].kind));
    }
}

static void blocks_with_threads_and_a_reference(int kind) {
    lzlfs_ctx *ctx = at_level(1);
    buffer reference = versions(kind, 500, 500);
    CHECK_OK(lzlfs_set(ctx, LZLFS_WINDOW, 64 << 10));
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 3));
    CHECK_OK(lzlfs_set_reference(ctx, reference.bytes, reference.len));
    fail_calls(ctx, COMPRESS, MEASURE, versions(kind, VERSION_LEN, THREADED_LEN));
    release(reference);
}

static void several_chunks(void) {
    lzlfs_ctx *ctx = at_level(1);
    CHECK_OK(lzlfs_set(ctx, LZLFS_THREADS, 3));
    fail_calls(ctx, COMPRESS, DECOMPRESS, mixture());
}

/* libsais allocates a second table only if its suffix array has no room for it. That takes a local
 * minimum at every other byte, and over a thousand different stretches between them. */
static buffer zigzag(void) {
    buffer made = versions(NOISE, VERSION_LEN, 3000);
    for (size_t i = 0; i < made.len; i++) made.bytes[i] = (unsigned char)(made.bytes[i] % 128 + i % 2 * 128);
    return made;
}

static void parsers(void) {
    for (uint64_t parser = LZLFS_PARSER_EXACT; parser <= LZLFS_PARSER_SAMPLED; parser++) {
        lzlfs_ctx *ctx = at_level(1);
        CHECK_OK(lzlfs_set(ctx, LZLFS_PARSER, parser));
        fail_calls(ctx, parser == LZLFS_PARSER_EXACT ? COMPRESS : PARSE, PARSE, versions(TEXT, 500, 1500));
    }
    fail_calls(at_level(1), PARSE, PARSE, zigzag());
}

/* The text passes its window, so the buffer slides and the anchors move. */
static void text_in_pieces(void) {
    lzlfs_ctx *ctx = at_level(1);
    buffer plain = versions(TEXT, 10000, 100000);
    CHECK_OK(lzlfs_set(ctx, LZLFS_WINDOW, 64 << 10));
    stored = part_of(plain, 0, 5000);
    CHECK_OK(lzlfs_set_reference(ctx, stored.bytes, stored.len));
    fail_in_turn(ctx, PIECES, plain, plain);
    stored.len = 0;
    release(plain);
    lzlfs_free(ctx);
}

static void flushes_and_ranges(int kind, uint64_t level) {
    fail_calls(seekable_at_level(level), COMPRESS, MEASURE, sample(kind));
    fail_calls(seekable_at_level(level), FLUSH, READ, sample(kind));
    fail_calls(at_level(level), FLUSH, READ, sample(kind));
}

static void archives_and_stored_references(int kind, uint64_t level) {
    lzlfs_ctx *ctx = at_level(level);
    buffer both = versions(kind, VERSION_LEN, 2 * VERSION_LEN);
    buffer old = part_of(both, 0, VERSION_LEN), plain = part_of(both, old.len, old.len);
    disk file = empty_disk(both.len + 1000);
    CHECK_OK(try_append(ctx, &file, "old", old));
    stored = content_of(&file);
    CHECK_OK(try_append(ctx, &file, "new", plain));
    fail_in_turn(ctx, APPEND, plain, content_of(&file));
    fail_in_turn(ctx, READ, both, content_of(&file));

    CHECK_OK(lzlfs_set_reference(ctx, old.bytes, old.len));
    buffer patch = compress(ctx, plain);
    CHECK_OK(lzlfs_set_reference(ctx, NULL, 0));
    stored = old;
    fail_in_turn(ctx, PATCH, plain, patch);
    stored.len = 0;
    release(patch);
    release(both);
    release(file.room);
    lzlfs_free(ctx);
}

static int cancel_without_user(void *user, uint64_t finished) {
    (void)finished;
    return user == NULL;
}

static void contexts(void) {
    lzlfs_ctx *ctx = lzlfs_new();
    size_t len;
    CHECK_OK(lzlfs_set_progress(ctx, cancel_without_user, NULL));
    first_refused = 0;
    end_refused = SIZE_MAX;
    CHECK(lzlfs_new() == NULL);
    CHECK(lzlfs_set_progress(ctx, cancel_without_user, ctx) == LZLFS_OUT_OF_MEMORY);
    CHECK(strcmp(lzlfs_last_error(ctx),
                 sizeof(size_t) == 4 ? "out of memory or 32-bit address space" : "out of memory") == 0);
    end_refused = 0;
    /* The callback that was set first is still there. */
    CHECK(lzlfs_compress(ctx, NULL, 0, NULL, 0, &len) == LZLFS_CANCELLED);
    lzlfs_free(ctx);
}

/* A context keeps its buffers until it is reset, or until a memory limit has no room for them. */
static void kept_buffers(void) {
    lzlfs_ctx *ctx = at_level(1);
    long empty = live_blocks;
    buffer plain = versions(TEXT, 100000, 200000), packed = compress(ctx, plain);
    size_t counts[2];
    for (int turn = 0; turn < 2; turn++) {
        if (turn == 0) lzlfs_reset(ctx);
        CHECK((live_blocks == empty) == (turn == 0));
        requests = 0;
        CHECK_OK(try_one_shot(ctx, lzlfs_compress, plain, packed));
        CHECK_OK(try_decompress(ctx, packed, plain));
        counts[turn] = requests;
    }
    CHECK(counts[1] < counts[0]);
    long kept = live_blocks - empty;
    uint64_t least_limit;
    CHECK_OK(lzlfs_decompress_memory(packed.bytes, packed.len, &least_limit));
    CHECK_OK(lzlfs_set(ctx, LZLFS_MEMORY_LIMIT, least_limit));
    CHECK_OK(try_decompress(ctx, packed, plain));
    /* That limit has room for a stream's text, which the decoder's own buffers fit in, but not the encoder's. */
    CHECK(live_blocks - empty < kept - 1);
    release(plain);
    release(packed);
    lzlfs_free(ctx);
}

int main(void) {
    contexts();
    kept_buffers();
    coders();
    blocks_with_threads_and_a_reference(TEXT);
    if (!UNDER_VALGRIND) {
        blocks_with_threads_and_a_reference(FASTA);
        several_chunks();
        text_in_pieces();
        flushes_and_ranges(FASTA, 1);
        flushes_and_ranges(CODE, 6);
        archives_and_stored_references(FASTA, 1);
        archives_and_stored_references(CODE, 6);
    }
    flushes_and_ranges(TEXT, 1);
    archives_and_stored_references(TEXT, 1);
    parsers();
    CHECK(live_blocks == 0);
    return 0;
}
