package reader

import (
	"bufio"
	"errors"
	"io"
)

// take returns the next n bytes, which stay valid until the next read. n must fit the
// reader's buffer. The error is io.EOF only if there is no byte left.
func take(r *bufio.Reader, n int) ([]byte, error) {
	data, err := r.Peek(n)
	if err != nil {
		if len(data) > 0 {
			err = within(err)
		}
		return nil, err
	}
	_, err = r.Discard(n)
	return data, err
}

// takeStart passes over the next n bytes, and returns a copy in buffer of as many as fit its capacity.
// So a damaged length costs no memory.
func takeStart(r *bufio.Reader, n int, buffer []byte) ([]byte, error) {
	start, err := take(r, min(n, cap(buffer)))
	if err != nil {
		return nil, within(err)
	}
	buffer = append(buffer[:0], start...)
	_, err = r.Discard(n - len(buffer))
	return buffer, within(err)
}

// within turns the end of the file into ErrCutOff, for a read in the middle of a record.
func within(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCutOff
	}
	return err
}
