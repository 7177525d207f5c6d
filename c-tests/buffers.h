/* Buffers that touch a guard page, so that a stray access faults. Under valgrind their bytes start out
 * undefined, and the other end is watched too. */
#ifndef BUFFERS_H
#define BUFFERS_H

#include <stdint.h>

#include "check.h"
#include "pages.h"

/* Code runs some fifty times slower under valgrind, so there the long loops take fewer steps. */
#define UNDER_VALGRIND (RUNNING_ON_VALGRIND != 0)

#define CHECK_DEFINED(bytes, len) CHECK(VALGRIND_CHECK_MEM_IS_DEFINED(bytes, len) == 0)

typedef struct {
    unsigned char *bytes;
    size_t len;
} buffer;

/* Which end of a new buffer touches its guard page. */
static enum { GUARD_AFTER, GUARD_BEFORE } guard_side = GUARD_AFTER;

static inline size_t whole_pages(size_t len) { return (len + page_size() - 1) / page_size() * page_size(); }

/* Where `len` bytes lie in `room` when they touch its guard page. */
static inline buffer at_guard(buffer room, size_t len) {
    buffer part = {room.bytes + (guard_side == GUARD_AFTER ? room.len - len : 0), len};
    return part;
}

static inline buffer allocate(size_t len) {
    size_t page = page_size(), inner = whole_pages(len);
    buffer room = {reserve_pages(inner + 2 * page) + page, inner}, made = at_guard(room, len);
    if (room.len > 0) open_pages(room.bytes, room.len);
    /* Fresh pages are zero, which would hide a reliance on a cleared buffer. */
    memset(made.bytes, 0xA5, len);
    (void)VALGRIND_MAKE_MEM_NOACCESS(room.bytes, room.len);
    (void)VALGRIND_MAKE_MEM_UNDEFINED(made.bytes, len);
    return made;
}

static inline void release(buffer made) {
    size_t page = page_size();
    release_pages(made.bytes - (uintptr_t)made.bytes % page - page, whole_pages(made.len) + 2 * page);
}

static inline buffer copy_of(const void *bytes, size_t len) {
    buffer made = allocate(len);
    memcpy(made.bytes, bytes, len);
    return made;
}

static inline buffer joined(buffer a, buffer b) {
    buffer both = allocate(a.len + b.len);
    memcpy(both.bytes, a.bytes, a.len);
    memcpy(both.bytes + a.len, b.bytes, b.len);
    return both;
}

#endif
