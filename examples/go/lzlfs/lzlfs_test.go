package lzlfs

import (
	"bytes"
	"errors"
	"io"
	"math/rand"
	"strings"
	"testing"
	"testing/iotest"
)

func expect(t *testing.T, got, want error) {
	t.Helper()
	if got != want {
		t.Fatalf("got the error %v, not %v", got, want)
	}
}

func errorOf(_ int, err error) error { return err }

func writerTo(t *testing.T, dst io.Writer) *Writer {
	writer, err := NewWriter(dst)
	expect(t, err, nil)
	t.Cleanup(func() { writer.Close() })
	return writer
}

func readerOf(t *testing.T, src io.Reader) *Reader {
	reader, err := NewReader(src)
	expect(t, err, nil)
	t.Cleanup(func() { reader.Close() })
	return reader
}

func frame(t *testing.T, text string) string {
	var packed strings.Builder
	writer := writerTo(t, &packed)
	expect(t, errorOf(writer.Write([]byte(text))), nil)
	expect(t, writer.Close(), nil)
	return packed.String()
}

func noise(size int) []byte {
	bytes := make([]byte, size)
	rand.New(rand.NewSource(1)).Read(bytes)
	return bytes
}

// Each buffer is a new allocation that is used to its last byte, so a pointer past its end would point
// outside it. With GOGC=1 the collector runs often enough to meet such a pointer.
func TestManySmallBuffers(t *testing.T) {
	plain := bytes.Repeat(noise(1<<18), 32)
	var packed bytes.Buffer
	writer := writerTo(t, &packed)
	for rest, i := plain, 0; len(rest) > 0; i++ {
		piece := make([]byte, 8<<(i%8))
		n := copy(piece, rest)
		expect(t, errorOf(writer.Write(piece[:n])), nil)
		rest = rest[n:]
	}
	expect(t, writer.Close(), nil)

	reader := readerOf(t, &packed)
	for rest, i := plain, 0; len(rest) > 0; i++ {
		piece := make([]byte, 8<<(i%8))
		n, err := reader.Read(piece)
		expect(t, err, nil)
		if !bytes.HasPrefix(rest, piece[:n]) {
			t.Fatalf("wrong bytes at %d", len(plain)-len(rest))
		}
		rest = rest[n:]
	}
	expect(t, errorOf(reader.Read(make([]byte, 1))), io.EOF)
}

func TestFramesJoinHoweverTheSourceIsRead(t *testing.T) {
	packed := frame(t, "") + frame(t, "one") + frame(t, "") + frame(t, "two") + frame(t, "")
	for _, wrap := range []func(io.Reader) io.Reader{
		iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader,
	} {
		expect(t, iotest.TestReader(readerOf(t, wrap(strings.NewReader(packed))), []byte("onetwo")), nil)
	}
}

// The buffer reports io.EOF when it is empty, so a Reader that asks it for too much fails.
func TestAFlushMakesAllInputReadable(t *testing.T) {
	var wire bytes.Buffer
	writer, reader := writerTo(t, &wire), readerOf(t, &wire)
	for _, message := range [][]byte{nil, []byte("first"), nil, noise(3 * bufferSize)} {
		expect(t, errorOf(writer.Write(message)), nil)
		expect(t, writer.Flush(), nil)
		got := make([]byte, len(message))
		expect(t, errorOf(io.ReadFull(iotest.HalfReader(reader), got)), nil)
		if !bytes.Equal(got, message) {
			t.Fatal("wrong bytes after a flush")
		}
	}
	expect(t, writer.Close(), nil)
	expect(t, errorOf(reader.Read(make([]byte, 1))), io.EOF)
}

func TestBadInputGivesALastingError(t *testing.T) {
	packed := frame(t, "text")
	for _, input := range []string{"", packed[:len(packed)-1], packed + "more text", "plain text"} {
		reader := readerOf(t, strings.NewReader(input))
		_, err := io.ReadAll(reader)
		if failure := new(Error); !errors.As(err, &failure) {
			t.Fatalf("%q gave %v", input, err)
		}
		expect(t, errorOf(reader.Read(make([]byte, 1))), err)
	}
}

func TestAFailedSourceGivesItsBytesAndThenItsError(t *testing.T) {
	src := io.MultiReader(strings.NewReader(frame(t, "text")), iotest.ErrReader(iotest.ErrTimeout))
	got, err := io.ReadAll(readerOf(t, iotest.DataErrReader(src)))
	expect(t, err, iotest.ErrTimeout)
	if string(got) != "text" {
		t.Fatalf("got %q", got)
	}
}

// stuck takes no bytes and gives none, without an error.
type stuck struct{}

func (stuck) Read([]byte) (int, error)  { return 0, nil }
func (stuck) Write([]byte) (int, error) { return 0, nil }

func TestAStuckSourceOrDestinationGivesALastingError(t *testing.T) {
	expect(t, errorOf(readerOf(t, stuck{}).Read(make([]byte, 1))), io.ErrNoProgress)

	writer := writerTo(t, stuck{})
	writer.Write([]byte("text"))
	expect(t, writer.Flush(), io.ErrShortWrite)
	expect(t, errorOf(writer.Write([]byte("more"))), io.ErrShortWrite)
	expect(t, writer.Close(), io.ErrShortWrite)
	if writer.ctx != nil {
		t.Fatal("the context was not freed")
	}
}

func TestCallsAfterClose(t *testing.T) {
	writer, reader := writerTo(t, io.Discard), readerOf(t, stuck{})
	for _, closer := range []io.Closer{writer, writer, reader, reader} {
		expect(t, closer.Close(), nil)
	}
	expect(t, errorOf(writer.Write([]byte("text"))), ErrClosed)
	expect(t, writer.Flush(), ErrClosed)
	expect(t, errorOf(reader.Read(make([]byte, 1))), ErrClosed)
}
