/* lzlfs: lossless compression of repetitive data by longest first substitution.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Rules for every function:
 *  - You own every buffer. The library hands out only the context, which lzlfs_free releases.
 *  - A pointer with a length must point to that much, or be NULL with length 0. Output buffers may
 *    be uninitialised, and must not overlap any input.
 *  - `ctx` may be NULL only where a function says so; it then means the default settings.
 *  - After an error a reported length is 0, but after LZLFS_OUTPUT_TOO_SMALL it is the size that is
 *    needed. The output buffer then holds nothing of use, and the context can be used again.
 *  - The library needs no set-up and has no global lock. All that contexts share is what it remembers of
 *    the machine: the processor's features, and for a second the CPU quota. No output depends on those.
 *  - In an optimised build every call fits a stack of 128 KiB, beside what your callbacks take.
 *  - The library prints nothing (but see LZLFS_INTERNAL_ERROR), and starts no thread unless
 *    LZLFS_THREADS asks for it.
 */

#ifndef LZLFS_H
#define LZLFS_H

/* Generated from src/ffi by `make header`. */

#include <stddef.h>
#include <stdint.h>

// The version of this header. lzlfs_version gives that of the library.
#define LZLFS_VERSION_MAJOR 0

// See LZLFS_VERSION_MAJOR.
#define LZLFS_VERSION_MINOR 3

// See LZLFS_VERSION_MAJOR.
#define LZLFS_VERSION_PATCH 0

// The default: the sampled parser when compressing, and the exact one in lzlfs_parse.
#define LZLFS_PARSER_AUTO 0

// The paper's left-greedy LZ-LFS, computed on a suffix array.
#define LZLFS_PARSER_EXACT 1

// The same parse, by the paper's O(n log n) suffix tree algorithm.
#define LZLFS_PARSER_SUFFIX_TREE 2

// The paper's O(n) variant, which picks any maximal set of Type 3 occurrences.
#define LZLFS_PARSER_SIMPLIFIED 3

// Longest first over the repeats found at sampled anchors.
#define LZLFS_PARSER_SAMPLED 4

// The most bytes in the name of an entry.
#define LZLFS_MAX_NAME 4096

// What lzlfs_open reports as the size of a file whose end is cut off or damaged.
#define LZLFS_UNKNOWN_SIZE 18446744073709551615ull

// The symbol that stands for a factor in a triple's text. No byte equals it.
#define LZLFS_MARKER 256

// Settings, the state of a stream, an open file, the last parse, and the text of the last error. It also keeps
// up to 32 MiB of buffers for the next call, as far as LZLFS_MEMORY_LIMIT has room for them. One
// thread at a time may use a context; separate contexts are independent. Other calls may come between
// those of a stream or a file, and but for lzlfs_reset and the setters they leave it alone.
typedef struct lzlfs_ctx lzlfs_ctx;

// What a call returns: LZLFS_OK or one of the errors below. The numbers never change, and later
// releases may add more.
typedef int lzlfs_status;

// Which setting lzlfs_set changes: one of the numbers below.
typedef int lzlfs_param;

// A file, or whatever else holds bytes. The library copies this struct, and calls its functions with
// `user`, on the calling thread and only from within the calls that use the storage. They must not use
// the context, throw, jump out, or let the thread exit or be cancelled. A failure of one gives
// LZLFS_IO_ERROR, but see lzlfs_recover.
typedef struct lzlfs_storage {
  void *user;
  // The number of bytes that it holds now. An append does not update this, so set it again after one.
  uint64_t size;
  // As pread: returns how many bytes it read, 0 only at the end, or a negative number.
  int64_t (*read)(void *user, void *dst, size_t len, uint64_t offset);
  // As pwrite, always at the end. A long batch reads its bytes back before it syncs. Only appending
  // needs this and the next two.
  int64_t (*write)(void *user, const void *src, size_t len, uint64_t offset);
  // As fsync: returns 0 once all that was written would survive a power failure.
  int (*sync)(void *user);
  // As ftruncate: returns 0 once the bytes from `size` on are gone.
  int (*truncate)(void *user, uint64_t size);
} lzlfs_storage;

// Told how many uncompressed bytes are finished. It returns 0 to go on, and anything else to cancel.
// It must not use the context, throw, jump out, or let the thread exit or be cancelled.
typedef int (*lzlfs_progress)(void *user, uint64_t finished);

// The buffers of a streaming call, of any sizes. The call moves each pointer past the bytes that it
// used, and takes their number off the length. So a pointer may end just past its buffer, which a garbage
// collector can take for a bad pointer: in Go, keep this struct on the C stack, as examples/go does.
typedef struct lzlfs_stream {
  // The input that is not yet read.
  const void *src;
  size_t src_len;
  // The room that is left for output.
  void *dst;
  size_t dst_cap;
  // Set by the call: 1 if a frame, or a flush, is complete and all its output is written, else 0.
  int done;
} lzlfs_stream;

// A named part of an archive.
typedef struct lzlfs_entry {
  // Its number, from 0 for the oldest.
  uint64_t number;
  // Where it starts in the decompressed data, for lzlfs_read, and its length.
  uint64_t offset;
  uint64_t size;
  // Any bytes, and after them a zero that `name_len` does not count. They belong to the context, and
  // hold while the file is open.
  const char *name;
  size_t name_len;
} lzlfs_entry;

// The totals of a compressed file, as `lzlfs -l` shows them.
typedef struct lzlfs_summary {
  // The number of frames, skippable ones left out, and of their blocks.
  uint64_t frames;
  uint64_t blocks;
  // Its length, and the length that it decompresses to.
  uint64_t compressed;
  uint64_t decompressed;
  // The largest window, or budget, of any frame.
  uint64_t window;
  // The lowest LZLFS_MEMORY_LIMIT under which it decompresses as a stream.
  uint64_t memory;
  // The length of the reference that it needs, or 0 if it is no patch.
  uint64_t reference;
  // How many of the frames are seekable, an archive's included.
  uint64_t seekable;
  // The number of entries.
  uint64_t entries;
} lzlfs_summary;

// Takes the next part of the recovered data: `len` verified `bytes`, which hold until it returns, or NULL for so many
// lost ones. If their number is lost too, `len` is LZLFS_UNKNOWN_SIZE, and later parts may lie further on than the sum
// says. It returns 0 to go on; anything else gives LZLFS_CANCELLED. The rules of lzlfs_storage's functions hold for it.
typedef int (*lzlfs_recovered)(void *user, const void *bytes, uint64_t len);

// `length` bytes at `position` equal those at `source`, which is smaller. Positions count from 0 in
// the original text, and the two stretches may overlap.
typedef struct lzlfs_factor {
  size_t position;
  size_t length;
  size_t source;
  // The paper's type of occurrence: 1, 2 or 3.
  uint32_t type;
} lzlfs_factor;

// An entry of the paper's list Factors.
typedef struct lzlfs_pair {
  // For Type 1, the distance back to the source; else the source's position, counted from 1.
  size_t reference;
  size_t length;
} lzlfs_pair;

// The paper's output (w', Factors, F), in the caller's arrays.
typedef struct lzlfs_triple {
  // w': bytes, and LZLFS_MARKER in place of each factor.
  uint16_t *symbols;
  size_t symbol_count;
  // Factors: a pair for each Type 1 or 2 occurrence, and for the first Type 3 one of each repeat.
  struct lzlfs_pair *pairs;
  size_t pair_count;
  // F: for each marker 1, 2, or 2 + j for the j-th repeat that has Type 3 occurrences.
  size_t *types;
  size_t type_count;
} lzlfs_triple;

// Success.
#define LZLFS_OK 0

// A NULL or misaligned pointer, overlapping buffers, a setting out of range, or a call out of turn.
#define LZLFS_BAD_ARGUMENT 1

// The output does not fit. The length that the call reports is the size that is needed.
#define LZLFS_OUTPUT_TOO_SMALL 2

// The input does not start with an lzlfs frame.
#define LZLFS_NOT_LZLFS 3

// The frame has a version, coder or filter that only a later release knows.
#define LZLFS_UNSUPPORTED 4

// The input is empty, or ends inside a frame.
#define LZLFS_TRUNCATED 5

// The input breaks a rule of its format, or fails a checksum.
#define LZLFS_CORRUPT 6

// A patch's reference is missing, is not the one that it was made against, or changed while in use.
#define LZLFS_WRONG_REFERENCE 7

// Over the memory limit, the window limit, or a parser's longest input.
#define LZLFS_OVER_LIMIT 8

// An allocation failed.
#define LZLFS_OUT_OF_MEMORY 9

// The progress callback, or that of lzlfs_recover, asked to stop.
#define LZLFS_CANCELLED 10

// A fault in lzlfs itself. Its place may also be printed to standard error.
#define LZLFS_INTERNAL_ERROR 11

// Bytes that are not a frame follow the last frame.
#define LZLFS_TRAILING_DATA 12

// A function of the storage failed, or another append has changed the archive.
#define LZLFS_IO_ERROR 13

// The storage to append to holds something else than an archive.
#define LZLFS_NOT_ARCHIVE 14

// The archive has no entry of that name or number.
#define LZLFS_NOT_FOUND 15

// From 1, the fastest, to 9, the smallest. The default is 6, or an archive's own.
#define LZLFS_LEVEL 1

// One of the LZLFS_PARSER_ values.
#define LZLFS_PARSER 2

// The shortest repeat to replace, at least 2. The default, 0, is the level's choice when compressing
// and in lzlfs_parse_next, and 2 in lzlfs_parse.
#define LZLFS_MIN_LENGTH 3

// In bytes, from 64 KiB to 128 GiB, or 0 for the default. When compressing: how far back repeats are
// found. By default that is any distance, while the new data fits a budget of 1 GiB; in a seekable frame
// this sets that budget. When decompressing: the largest window or budget to accept. By default any is
// accepted until its history passes 4 GiB, or the memory limit if there is one. In lzlfs_parse_next: how far
// back a source may lie; by default 1 GiB, or what fits the memory limit.
#define LZLFS_WINDOW 4

// The most bytes to use beside the caller's buffers; the default, 0, is no limit. Compression shrinks
// its blocks and budget to fit, which changes the output. If it cannot fit, it gives LZLFS_OVER_LIMIT, as
// decompression and lzlfs_parse do. The calls that convert or restore a parse have no limit.
#define LZLFS_MEMORY_LIMIT 5

// At most 256, or 0 for one a core. The default is 1. The output is the same for any number, and no
// thread outlives the call that started it.
#define LZLFS_THREADS 6

// 1 removes the repeats but leaves factors and residual uncoded, for a host that compresses the frame
// with its own coder. The default is 0. The decoder detects raw frames.
#define LZLFS_RAW 7

// With LZLFS_COST_BETA: replace a repeat that has s replaced occurrences only if its length is at
// least alpha / s + beta. Alpha is at most 255. Both are 0 by default; otherwise a call that would use
// the sampled parser gives LZLFS_BAD_ARGUMENT.
#define LZLFS_COST_ALPHA 8

// See LZLFS_COST_ALPHA.
#define LZLFS_COST_BETA 9

// 1 compresses so that lzlfs_read can read any range quickly, and so that damage costs little. The
// output grows by a few percent. The default is 0.
#define LZLFS_SEEKABLE 10

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// A few words on any status, in static storage. lzlfs_last_error has the details.
const char *lzlfs_strerror(lzlfs_status status);

// The library's version, such as "1.2.3", in static storage.
const char *lzlfs_version(void);

// A context with default settings, or NULL if memory has run out.
struct lzlfs_ctx *lzlfs_new(void);

// Frees a context and all that it holds. NULL is harmless.
void lzlfs_free(struct lzlfs_ctx *ctx);

// Abandons the context's stream, file, parse and text in pieces, and frees their memory and the buffers that
// it has kept. Its settings stay, and so does the index of its reference. NULL is harmless.
void lzlfs_reset(struct lzlfs_ctx *ctx);

// Why the last call on this context failed, with the figures and the offset of any damage; "" if it did
// not, or if `ctx` is NULL. The text belongs to the context, and holds until the next call on it.
const char *lzlfs_last_error(const struct lzlfs_ctx *ctx);

// The most bytes that `src_len` bytes compress to, under any settings. It saturates at SIZE_MAX.
size_t lzlfs_compress_bound(size_t src_len);

// Compresses `src` into one frame at `dst`, and sets `*dst_len` to its length. `ctx` may be NULL.
lzlfs_status lzlfs_compress(struct lzlfs_ctx *ctx,
                            const void *src,
                            size_t src_len,
                            void *dst,
                            size_t dst_cap,
                            size_t *dst_len);

// Decompresses one frame, or several laid end to end, and sets `*dst_len` to the length. `ctx` may be
// NULL.
lzlfs_status lzlfs_decompress(struct lzlfs_ctx *ctx,
                              const void *src,
                              size_t src_len,
                              void *dst,
                              size_t dst_cap,
                              size_t *dst_len);

// Sets `*size` to the length that `src` decompresses to, from its headers alone. A small input can
// be a very large output, so check the size of untrusted data before allocating it.
lzlfs_status lzlfs_decompressed_size(const void *src, size_t src_len, uint64_t *size);

// Sets `*size` to the most memory that compression takes under the context's settings, on any input.
// A short or a repetitive input takes far less. `ctx` may be NULL.
lzlfs_status lzlfs_compress_memory(struct lzlfs_ctx *ctx,
                                   uint64_t *size);

// Sets `*size` to a value of LZLFS_MEMORY_LIMIT under which lzlfs_decompress and lzlfs_decompress_stream
// take the whole frames in `src`.
lzlfs_status lzlfs_decompress_memory(const void *src,
                                     size_t src_len,
                                     uint64_t *size);

// Changes a setting for all later calls on the context. A value that is out of range changes nothing.
// Every setter gives LZLFS_BAD_ARGUMENT while a file is open, a stream is inside a frame, or
// lzlfs_parse_next has begun a text. Between the frames of a stream that is being decompressed, it ends that stream, and the next call starts a
// new one.
lzlfs_status lzlfs_set(struct lzlfs_ctx *ctx,
                       lzlfs_param param,
                       uint64_t value);

// Sets the data to compress against, such as an older version; the same bytes are needed to
// decompress. A length of 0 removes it. The bytes are not copied: they must stay in place, unchanged,
// for as long as the context is used with them. So no output buffer may overlap them. The context
// keeps its index of them until a setting changes, so later patches are made much sooner.
lzlfs_status lzlfs_set_reference(struct lzlfs_ctx *ctx,
                                 const void *reference,
                                 size_t reference_len);

// Like lzlfs_set_reference, for a reference that is read as it is needed and need not fit in memory.
// NULL removes it. If a part that is read has changed since its first use, or is gone, the call gives
// LZLFS_WRONG_REFERENCE.
lzlfs_status lzlfs_set_reference_storage(struct lzlfs_ctx *ctx,
                                         const struct lzlfs_storage *storage);

// Sets a function that compression, decompression and lzlfs_parse_next call now and then, always on the
// calling thread. NULL removes it. lzlfs_read, lzlfs_parse and the calls on its result never call it.
lzlfs_status lzlfs_set_progress(struct lzlfs_ctx *ctx,
                                lzlfs_progress callback,
                                void *user);

// Compresses until all the input is read or the output is full. Pass a nonzero `last` once no more
// input will follow this, and go on calling until `stream->done`; the call after that starts a new
// frame. The bytes are those of lzlfs_compress, and come a block at a time, after up to 256 MiB of
// input. After an error the pointers and lengths are unchanged. LZLFS_BAD_ARGUMENT leaves the stream as
// it was; any other error abandons it.
lzlfs_status lzlfs_compress_stream(struct lzlfs_ctx *ctx,
                                   struct lzlfs_stream *stream,
                                   int last);

// Like lzlfs_compress_stream, and then ends the block, so that a decoder can give all the input so far.
// Go on calling until `stream->done`. The frame stays open, and later blocks still copy from earlier
// ones, but each flush costs some bytes.
lzlfs_status lzlfs_flush_stream(struct lzlfs_ctx *ctx,
                                struct lzlfs_stream *stream);

// Decompresses until all the input is read, the output is full, or a frame ends. When `stream->done`,
// nothing beyond that frame has been read; call again with the rest to decode the next. Pass a nonzero
// `last` once no more input will follow this, so that a cut-off frame gives LZLFS_TRUNCATED. Only bytes
// that passed their checksum are written. Once a call with `last` is done and has read everything, the
// next call starts a new stream. Errors act as in lzlfs_compress_stream, but a call that has written
// good bytes returns LZLFS_OK, and leaves its error to the next.
lzlfs_status lzlfs_decompress_stream(struct lzlfs_ctx *ctx,
                                     struct lzlfs_stream *stream,
                                     int last);

// Opens a compressed file for lzlfs_read. It sets `*size` to the length of the decompressed data, or
// LZLFS_UNKNOWN_SIZE, and `*entries` to the number of entries, which is 0 unless it is an archive; either
// pointer may be NULL. A batch that is still being appended does not count. The file stays open until
// lzlfs_reset, and the setters are refused meanwhile. Any file that the context has open is closed first,
// even if this call then fails. While the context is appending a batch, the call is refused.
lzlfs_status lzlfs_open(struct lzlfs_ctx *ctx,
                        const struct lzlfs_storage *storage,
                        uint64_t *size,
                        uint64_t *entries);

// Reads the decompressed bytes from `offset` on into `dst`, and sets `*dst_len` to their number. That
// is less than `dst_cap` only where the data ends, or before damage that a read from there reports. Only
// verified bytes count, and after an error other parts can still be read. A seekable file or an archive
// is decoded only where it is needed, with a cache that LZLFS_MEMORY_LIMIT bounds. Reads that go through
// it in order are as fast as lzlfs_decompress_stream, and may take as much memory. Any other frame is
// decoded from its start. A low limit may give LZLFS_OVER_LIMIT though lzlfs_decompress_stream works under
// it. A read does not call the progress function; to stop one, let the storage's `read` fail.
lzlfs_status lzlfs_read(struct lzlfs_ctx *ctx,
                        uint64_t offset,
                        void *dst,
                        size_t dst_cap,
                        size_t *dst_len);

// Describes the entry of the open file that has this number, or gives LZLFS_NOT_FOUND.
//
// Where damage has cost entries their names and bounds, one placeholder stands for them all, so later
// entries may have lower numbers than they had. For a placeholder and every entry after it this gives
// LZLFS_CORRUPT, and yet fills `*entry`, so that you can list them. A placeholder's `name` is NULL.
lzlfs_status lzlfs_get_entry(struct lzlfs_ctx *ctx,
                             uint64_t number,
                             struct lzlfs_entry *entry);

// Describes the latest entry of the open file that has this name, or gives LZLFS_NOT_FOUND. If
// damage may hide a later one, it gives the status of that damage; lzlfs_get_entry still finds the rest.
lzlfs_status lzlfs_find_entry(struct lzlfs_ctx *ctx,
                              const char *name,
                              size_t name_len,
                              struct lzlfs_entry *entry);

// Starts a batch of entries, and the first of them, in the archive in `storage`. It first closes any open
// file as lzlfs_open does. Empty storage becomes an archive, and anything else that is none gives
// LZLFS_NOT_ARCHIVE. This verifies the archive and changes nothing if it is damaged; it only cuts off what
// an unfinished append has left. The level is the last entry's, unless LZLFS_LEVEL was set. You must keep
// other appends out, for instance with flock (on Windows, lock the byte at 2^63 - 1), from before you take
// the storage's size until the batch ends. Readers need no lock. If the storage does not end at its
// `size`, this gives LZLFS_BAD_ARGUMENT.
lzlfs_status lzlfs_append_begin(struct lzlfs_ctx *ctx,
                                const struct lzlfs_storage *storage,
                                const char *name,
                                size_t name_len);

// Adds all of `src` to the entry. With a nonzero `last` the batch ends, and counts, whole, once this returns
// LZLFS_OK: it is then synced. Any error but LZLFS_BAD_ARGUMENT abandons the batch, and cuts the archive
// back if the storage allows. lzlfs_reset and lzlfs_free abandon it without using the storage, and leave
// a tail that readers pass over and the next append cuts off.
lzlfs_status lzlfs_append(struct lzlfs_ctx *ctx,
                          const void *src,
                          size_t src_len,
                          int last);

// Ends the entry, and starts another in the same batch. The entries of a batch share their blocks, so many
// small ones cost about what their tar would. Errors act as in lzlfs_append. The names of a batch, with 32
// bytes more for each, may take 256 MiB: beyond that this gives LZLFS_BAD_ARGUMENT, and you can still end
// the batch. It gives LZLFS_OVER_LIMIT unless LZLFS_MEMORY_LIMIT has room for up to eight times what they
// take.
lzlfs_status lzlfs_append_next(struct lzlfs_ctx *ctx,
                               const char *name,
                               size_t name_len);

// Sets `*summary` to the totals of the file in `storage`, or to zeros after an error. Its headers are verified, and
// its data is not. Zeros after the last frame and an archive's unfinished batch do not count, but if that batch is
// the first, this gives LZLFS_TRUNCATED. `ctx` may be NULL.
lzlfs_status lzlfs_inspect(struct lzlfs_ctx *ctx,
                           const struct lzlfs_storage *storage,
                           struct lzlfs_summary *summary);

// Calls `each` with all that can be verified of a damaged file, and with what is lost, in order. It covers
// `len` bytes of the decompressed data from `offset` on: those of an entry, or 0 and LZLFS_UNKNOWN_SIZE for
// all. A `len` of 0 covers no bytes. If a loss of unknown length lies before `offset`, that is all that
// `each` gets. The whole file is searched in any case, and the blocks of an unfinished batch are given too.
// Damage is no error, but a file with no trace of a frame is. A read that fails is tried again up to the
// next multiple of 4 KiB, and those bytes then count as damaged. That gives LZLFS_IO_ERROR only if other
// places cannot be read either. `ctx` may be NULL.
lzlfs_status lzlfs_recover(struct lzlfs_ctx *ctx,
                           const struct lzlfs_storage *storage,
                           uint64_t offset,
                           uint64_t len,
                           lzlfs_recovered each,
                           void *user);

// Parses `src` with the context's parser, minimum length and cost rule; the defaults give the paper's
// parse. The sampled parser also follows the level. The reference, the window and the threads play no
// part. It reports the number of factors and of bytes that they leave, and keeps the factors in the
// context until the next parse, even one that fails, or lzlfs_reset. `src` is not kept.
lzlfs_status lzlfs_parse(struct lzlfs_ctx *ctx,
                         const void *src,
                         size_t src_len,
                         size_t *factor_count,
                         size_t *residual_len);

// Parses `src` as the next piece of one long text, for a compressor that codes the factors itself.
// lzlfs_get_factors gives this piece's factors until the next lzlfs_parse_next or lzlfs_parse, even one that
// fails, or lzlfs_reset. The text is the reference, if there is one, and then every piece since lzlfs_reset;
// positions and sources count from its start. Past SIZE_MAX bytes it gives LZLFS_OVER_LIMIT. A factor lies
// within its piece, and its source is at most LZLFS_WINDOW bytes back. Pieces may have any length, though
// few repeats are found in those under a few hundred bytes. `src` is not kept: the context holds about one
// and a half windows, and the memory limit covers all but the factors. It follows the level, the minimum
// length and the threads, and uses the sampled parser: another gives LZLFS_BAD_ARGUMENT. Once a text has
// begun, any other error is repeated by every later call until lzlfs_reset.
lzlfs_status lzlfs_parse_next(struct lzlfs_ctx *ctx,
                              const void *src,
                              size_t src_len,
                              size_t *factor_count);

// Copies the factors of the last parse, in position order, to an array with room for `capacity`. The
// residual is the bytes of the text that they do not cover.
lzlfs_status lzlfs_get_factors(struct lzlfs_ctx *ctx,
                               struct lzlfs_factor *factors,
                               size_t capacity);

// Fills the triple of `src`, the text of the last parse. On entry each count is the room in its array;
// on return, also with LZLFS_OUTPUT_TOO_SMALL, it is the number of entries. There are
// `factor_count + residual_len` symbols, `factor_count` types, and at most that many pairs.
lzlfs_status lzlfs_get_triple(struct lzlfs_ctx *ctx,
                              const void *src,
                              size_t src_len,
                              struct lzlfs_triple *triple);

// Restores a text from its factors and its residual; `type` is not read. Factors that are out of
// order, overlap, copy from their own position or beyond, or do not fit the residual give
// LZLFS_CORRUPT. `ctx` may be NULL.
lzlfs_status lzlfs_restore(struct lzlfs_ctx *ctx,
                           const struct lzlfs_factor *factors,
                           size_t factor_count,
                           const void *residual,
                           size_t residual_len,
                           void *dst,
                           size_t dst_cap,
                           size_t *dst_len);

// Restores a text from its triple, in linear time. A malformed triple gives LZLFS_CORRUPT. `ctx` may
// be NULL.
lzlfs_status lzlfs_restore_triple(struct lzlfs_ctx *ctx,
                                  const struct lzlfs_triple *triple,
                                  void *dst,
                                  size_t dst_cap,
                                  size_t *dst_len);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* LZLFS_H */
