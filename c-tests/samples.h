/* Generated inputs, one for each kind of content that the library treats in its own way. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include "buffers.h"

enum { TEXT, CODE, TABLE, FASTA, NOISE, KINDS };

enum {
    /* Below 2 KiB, text does not go to block sorting. */
    VERSION_LEN = 2400,
    /* Below 64 KiB, a block starts no thread. It is also the smallest window, and then a block. */
    THREADED_LEN = 70000,
    LONGEST_ITEM = 64
};

static inline uint32_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*state >> 32);
}

static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }

static inline size_t put_word(unsigned char *item, uint64_t *seed) {
    uint64_t word = next_random(seed) % 200;
    size_t len = 2 + word % 7;
    for (size_t i = 0; i < len; i++) item[i] = (unsigned char)('a' + next_random(&word) % 26);
    item[len] = ' ';
    return len + 1;
}

static inline void put_number(unsigned char *field, size_t number) {
    for (size_t i = 0; i < 4; i++) field[i] = (unsigned char)(number >> 8 * i);
}

/* A load, an addition, and a call of one of a few functions. */
static inline size_t put_instructions(unsigned char *item, size_t at, uint64_t *seed) {
    memcpy(item, "\x48\x8B\x45?\x48\x83\xC0?\xE8", 9);
    item[3] = (unsigned char)(next_random(seed) % 16 * 8);
    item[7] = (unsigned char)(next_random(seed) % 9);
    put_number(item + 9, next_random(seed) % 8 * 300 - (at + 13));
    return 13;
}

static inline size_t put_record(unsigned char *item, size_t at, uint64_t *seed) {
    put_number(item, 0x400000 + at);
    put_number(item + 4, 0x01020304);
    put_number(item + 8, next_random(seed) % 5000);
    return 12;
}

/* Records of ten lines. In each, one line is masked and has a run of unknown bases, and one is the
 * opposite strand of another. */
static inline size_t put_line(unsigned char *item, size_t number) {
    enum { WIDTH = 60, MASKED = 4, OPPOSITE = 8 };
    size_t line = number % 11;
    uint64_t seed = line == OPPOSITE ? number - 2 : number;
    if (line == 0) return (size_t)sprintf((char *)item, ">read %u\n", (unsigned)number);
    for (size_t i = 0; i < WIDTH; i++) {
        uint32_t base = next_random(&seed) >> 30;
        if (line == OPPOSITE) item[WIDTH - 1 - i] = "TGCA"[base];
        else item[i] = (line == MASKED ? "acgt" : "ACGT")[base];
    }
    if (line == MASKED) memset(item + 20, 'n', 12);
    item[WIDTH] = '\n';
    return WIDTH + 1;
}

static inline size_t put_item(int kind, unsigned char *item, size_t number, size_t at, uint64_t *seed) {
    switch (kind) {
    case TEXT: return put_word(item, seed);
    case CODE: return put_instructions(item, at, seed);
    case TABLE: return put_record(item, at, seed);
    case FASTA: return put_line(item, number);
    default: put_number(item, next_random(seed)); return 4;
    }
}

/* `version_len` new bytes, and then copies of them with about eight changes in each. */
static inline buffer versions(int kind, size_t version_len, size_t len) {
    buffer made = allocate(len);
    uint64_t seed = len;
    size_t at = 0;
    for (size_t number = 0; at < least(version_len, len); number++) {
        unsigned char item[LONGEST_ITEM];
        size_t taken = least(put_item(kind, item, number, at, &seed), len - at);
        memcpy(made.bytes + at, item, taken);
        at += taken;
    }
    for (size_t period = at; at < len; at++) {
        size_t random = next_random(&seed) % period;
        made.bytes[at] = made.bytes[random < 8 ? next_random(&seed) % period : at - period];
    }
    return made;
}

/* The least that has both factors and a residual for the coder of its kind. The higher levels leave a few
 * short repeats to their coder, so it ends with a long one. */
static inline buffer sample(int kind) {
    enum { EDITED_LEN = 2 * VERSION_LEN, COPIED_LEN = 7 * VERSION_LEN };
    buffer edited = versions(kind, VERSION_LEN, EDITED_LEN), made = allocate(EDITED_LEN + COPIED_LEN);
    memcpy(made.bytes, edited.bytes, EDITED_LEN);
    for (size_t at = EDITED_LEN; at < made.len; at++) made.bytes[at] = made.bytes[at - VERSION_LEN];
    release(edited);
    return made;
}

static inline buffer noise(size_t len) { return versions(NOISE, len, len); }

/* Text, noise, DNA and text again, with enough of each kind for a chunk. The chunks interleave, and
 * the text is long enough for several of the inverse transform's chains. */
static inline buffer mixture(void) {
    static const struct {
        int kind;
        size_t len;
    } parts[] = {{TEXT, 32 << 10}, {NOISE, 68 << 10}, {FASTA, 104 << 10}, {TEXT, 48 << 10}};
    buffer made = allocate(0);
    for (size_t i = 0; i < COUNT(parts); i++) {
        buffer before = made, part = versions(parts[i].kind, parts[i].len, parts[i].len);
        made = joined(before, part);
        release(before);
        release(part);
    }
    return made;
}

#endif
