// Compresses standard input to standard output, or decompresses it with -d, from Go.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"

	"example/lzlfs"
)

func compress(dst io.Writer, src io.Reader) error {
	writer, err := lzlfs.NewWriter(dst)
	if err != nil {
		return err
	}
	// Close is not deferred, since it would end the frame after a failed read, and so make a part of
	// the input look like all of it. The program exits on an error, which frees the context.
	if _, err := io.Copy(writer, src); err != nil {
		return err
	}
	return writer.Close()
}

func decompress(dst io.Writer, src io.Reader) error {
	reader, err := lzlfs.NewReader(src)
	if err != nil {
		return err
	}
	defer reader.Close()
	_, err = io.Copy(dst, reader)
	return err
}

func main() {
	restoring := flag.Bool("d", false, "decompress")
	flag.Parse()
	filter := compress
	if *restoring {
		filter = decompress
	}
	if err := filter(os.Stdout, os.Stdin); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
