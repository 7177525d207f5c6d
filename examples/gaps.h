/* A small lazy match finder for the gaps that lzlfs leaves, for zstd_sequences.c.
 *
 * It keeps only the gaps, end to end in a ring, so a few megabytes reach far back in repetitive data. Two hash
 * tables give the latest occurrence of eight bytes and of five. A match stays within one earlier gap. */
#ifndef GAPS_H
#define GAPS_H

#include <stdint.h>
#include <string.h>

/* Tables of half the size lose 2% on prose, and a fifth on a large vocabulary.
 * A match of GOOD bytes is taken without a look at the next. */
enum { RING = 4 << 20, TABLE_LOG = 17, WORD = 8, GOOD = 12 };

typedef struct {
    /* Where it is in the text and among the gaps, both modulo 2^32. */
    uint32_t position, index;
    /* How much of its gap follows, and more bits of its hash, which spare most looks at the ring. */
    uint16_t room, check;
} occurrence;

typedef struct {
    unsigned char ring[RING];
    occurrence tables[2][1 << TABLE_LOG];
    /* The bytes that have gone into the ring, and the length of the text when the tables were last cleared. */
    uint32_t filled;
    size_t cleared;
} gap_finder;

typedef struct {
    uint32_t offset, length;
    /* Roughly the quarter bytes that it saves. */
    int gain;
} match;

static inline uint64_t word_at(const unsigned char *bytes) {
    uint64_t word;
    memcpy(&word, bytes, WORD);
    return word;
}

static inline uint64_t hash_of(const unsigned char *bytes, int is_long) {
    uint32_t head;
    memcpy(&head, bytes, sizeof head);
    return (is_long ? word_at(bytes) : (uint64_t)head << 8 | bytes[4]) * UINT64_C(0x9E3779B97F4A7C15);
}

/* Enters `here` in one table, and returns what it displaces if that has the same check. */
static inline occurrence enter(gap_finder *finder, int is_long, occurrence here) {
    uint64_t hash = hash_of(finder->ring + here.index % RING, is_long);
    occurrence *entry = &finder->tables[is_long][hash >> (64 - TABLE_LOG)], old = *entry;
    here.check = (uint16_t)(hash >> 32);
    *entry = here;
    if (old.check != here.check) old.room = 0;
    return old;
}

/* Enters `here` in both tables, and returns the match that it displaces: a long one if there is one. */
static inline match visit(gap_finder *finder, occurrence here, size_t window) {
    occurrence long_one = enter(finder, 1, here), short_one = enter(finder, 0, here);
    occurrence old = long_one.room ? long_one : short_one;
    uint32_t offset = here.position - old.position, length = 0, most = old.room < here.room ? old.room : here.room;
    match none = {0, 0, 0};
    if (most == 0 || offset > window || finder->filled - old.index > RING) return none;
    const unsigned char *bytes = finder->ring + here.index % RING, *source = finder->ring + old.index % RING;
    while (length + WORD <= most && word_at(source + length) == word_at(bytes + length)) length += WORD;
    while (length < most && source[length] == bytes[length]) length++;
    match found = {offset, length, 4 * (int)length - (31 - __builtin_clz(offset))};
    return length >= 4 && found.gain > 0 ? found : none;
}

/* Writes the sequences of a gap that starts at `position` in the text, and returns their number. It sets
 * `*literals` to the number of bytes after the last. */
static size_t match_gap(gap_finder *finder, const unsigned char *gap, size_t len, size_t position, size_t window,
                        ZSTD_Sequence *out, size_t *literals) {
    *literals = len;
    if (len < WORD) return 0;
    /* No entry may live until its position recurs modulo 2^32. */
    if (position - finder->cleared > (size_t)1 << 31) {
        memset(finder->tables, 0, sizeof finder->tables);
        finder->cleared = position;
    }
    /* A gap that would pass the end of the ring starts it again. */
    if (finder->filled % RING + len > RING) finder->filled += RING - finder->filled % RING;
    uint32_t first = finder->filled, at = 0, pending = 0;
    size_t made = 0;
    memcpy(finder->ring + first % RING, gap, len);
    finder->filled += len;
#define HERE(at) ((occurrence){(uint32_t)position + (at), first + (at), len - (at) < 65535 ? len - (at) : 65535, 0})
    while (at + WORD <= len) {
        match best = visit(finder, HERE(at), window);
        if (best.length == 0) {
            /* Skip acceleration, for data that does not compress. */
            at += 1 + (at - pending) / 256;
            continue;
        }
        uint32_t entered = at + 1;
        while (best.length < GOOD && entered + WORD <= len) {
            match next = visit(finder, HERE(entered), window);
            entered++;
            if (next.gain <= best.gain + 4) break;
            best = next, at++;
        }
        for (; entered < at + best.length && entered + WORD <= len; entered += 3) {
            enter(finder, 0, HERE(entered));
            enter(finder, 1, HERE(entered));
        }
        out[made++] = (ZSTD_Sequence){best.offset, at - pending, best.length, 0};
        pending = at += best.length;
    }
#undef HERE
    *literals = len - pending;
    return made;
}

#endif
