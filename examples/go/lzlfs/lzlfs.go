// Package lzlfs compresses and decompresses streams with the C library. If that is not where the C
// compiler looks, name its folders in CGO_CFLAGS and CGO_LDFLAGS.
//
// One goroutine at a time may use a Writer or a Reader. Each holds memory that the garbage collector
// does not see, so it must be closed. After an error, every later call returns that error.
package lzlfs

/*
#cgo LDFLAGS: -llzlfs
#include <lzlfs.h>

typedef enum { COMPRESS, FLUSH, DECOMPRESS } operation;
typedef struct { lzlfs_status status; size_t read, written; int done; } outcome;

// A call leaves `src` and `dst` just past the bytes that it used, which can be the end of a slice.
// If the lzlfs_stream were in Go memory, the garbage collector would follow such a pointer out of the
// slice and stop the program with "found bad pointer in Go heap". Pinning the slices does not help.
// So the struct stays on the C stack, and Go sees only counts.
static outcome step(lzlfs_ctx *ctx, operation op, const uint8_t *src, size_t src_len,
                    uint8_t *dst, size_t dst_cap, int last) {
    lzlfs_stream stream = {src, src_len, dst, dst_cap, 0};
    lzlfs_status status = op == COMPRESS ? lzlfs_compress_stream(ctx, &stream, last)
                          : op == FLUSH  ? lzlfs_flush_stream(ctx, &stream)
                                         : lzlfs_decompress_stream(ctx, &stream, last);
    return (outcome){status, src_len - stream.src_len, dst_cap - stream.dst_cap, stream.done};
}
*/
import "C"

import (
	"errors"
	"io"
)

const bufferSize = 1 << 16

// A source that gives neither bytes nor an error this many times in a row is stuck, as in bufio.
const maxEmptyReads = 100

// ErrClosed is returned by a call that follows Close.
var ErrClosed = errors.New("lzlfs: the stream is closed")

// Error is a failure that the library reported.
type Error struct {
	// Status is one of the LZLFS_ statuses of lzlfs.h.
	Status  int
	Message string
}

func (e *Error) Error() string { return "lzlfs: " + e.Message }

func newError(ctx *C.lzlfs_ctx, status C.lzlfs_status) error {
	message := C.GoString(C.lzlfs_last_error(ctx))
	if message == "" {
		message = C.GoString(C.lzlfs_strerror(status))
	}
	return &Error{int(status), message}
}

// stream is the state that a Writer and a Reader share.
type stream struct {
	ctx    *C.lzlfs_ctx
	buffer []byte
	err    error
}

func newStream() (stream, error) {
	ctx := C.lzlfs_new()
	if ctx == nil {
		return stream{}, newError(nil, C.LZLFS_OUT_OF_MEMORY)
	}
	return stream{ctx: ctx, buffer: make([]byte, bufferSize)}, nil
}

// An empty slice has no first byte, and the library takes NULL with a length of 0.
func pointer(bytes []byte) *C.uint8_t {
	if len(bytes) == 0 {
		return nil
	}
	return (*C.uint8_t)(&bytes[0])
}

// step makes one streaming call, and keeps its error in s.err.
func (s *stream) step(op C.operation, src, dst []byte, last bool) (read, written int, done bool) {
	var flag C.int
	if last {
		flag = 1
	}
	result := C.step(s.ctx, op, pointer(src), C.size_t(len(src)), pointer(dst), C.size_t(len(dst)), flag)
	if result.status != C.LZLFS_OK {
		s.err = newError(s.ctx, result.status)
		return 0, 0, false
	}
	return int(result.read), int(result.written), result.done != 0
}

func (s *stream) free() {
	C.lzlfs_free(s.ctx)
	s.ctx = nil
	if s.err == nil || s.err == io.EOF {
		s.err = ErrClosed
	}
}

// Writer compresses all that is written to it into one frame.
type Writer struct {
	stream
	dst io.Writer
}

// NewWriter returns a Writer whose frame goes to dst. The frame is complete only after Close.
func NewWriter(dst io.Writer) (*Writer, error) {
	s, err := newStream()
	if err != nil {
		return nil, err
	}
	return &Writer{s, dst}, nil
}

// send makes one streaming call, and writes its output to the destination.
func (w *Writer) send(op C.operation, src []byte, last bool) (read int, done bool) {
	read, written, done := w.step(op, src, w.buffer, last)
	if written > 0 {
		var sent int
		if sent, w.err = w.dst.Write(w.buffer[:written]); w.err == nil && sent < written {
			w.err = io.ErrShortWrite
		}
	}
	return read, done
}

func (w *Writer) drain(op C.operation, last bool) error {
	for done := false; !done && w.err == nil; {
		_, done = w.send(op, nil, last)
	}
	return w.err
}

// Write compresses p. The output comes a block at a time, so most calls write nothing.
func (w *Writer) Write(p []byte) (int, error) {
	total := 0
	for total < len(p) && w.err == nil {
		read, _ := w.send(C.COMPRESS, p[total:], false)
		total += read
	}
	return total, w.err
}

// Flush writes enough for a Reader to give all the input so far. Each flush costs some bytes.
func (w *Writer) Flush() error { return w.drain(C.FLUSH, false) }

// Close ends the frame, and frees the context even after an error. It leaves the destination open.
// Closing twice is harmless.
func (w *Writer) Close() error {
	if w.ctx == nil && w.err == ErrClosed {
		return nil
	}
	defer w.free()
	return w.drain(C.COMPRESS, true)
}

// Reader decompresses one frame, or several laid end to end.
type Reader struct {
	stream
	src io.Reader
	// The part of the buffer that the library has not read yet.
	pending []byte
	// A source may return bytes together with an error, which then waits until they are decoded.
	srcErr error
}

// NewReader returns a Reader of the frames in src.
func NewReader(src io.Reader) (*Reader, error) {
	s, err := newStream()
	if err != nil {
		return nil, err
	}
	return &Reader{stream: s, src: src}, nil
}

// Read gives only bytes that passed their checksum. A source that is empty, or ends inside a frame,
// gives an *Error and not io.EOF.
func (r *Reader) Read(p []byte) (int, error) {
	for len(p) > 0 && r.err == nil {
		// The library is asked first, since it may hold output while a read of the source would block.
		last := r.srcErr == io.EOF
		read, written, done := r.step(C.DECOMPRESS, r.pending, p, last)
		r.pending = r.pending[read:]
		if done && last && len(r.pending) == 0 {
			r.err = io.EOF
		}
		if written > 0 {
			return written, nil
		}
		if r.err == nil && len(r.pending) == 0 && !last {
			r.refill()
		}
	}
	return 0, r.err
}

func (r *Reader) refill() {
	if r.srcErr != nil {
		r.err = r.srcErr
		return
	}
	for tries := 0; tries < maxEmptyReads; tries++ {
		n, err := r.src.Read(r.buffer)
		if n > 0 || err != nil {
			r.pending, r.srcErr = r.buffer[:n], err
			return
		}
	}
	r.err = io.ErrNoProgress
}

// Close frees the context, and leaves the source open. It never fails, and closing twice is harmless.
func (r *Reader) Close() error {
	r.free()
	return nil
}
