package reader

import (
	"bytes"
	"io"
)

// Peek returns the first SniffBytes of r, and a reader of all of r. That is r itself
// if it can be read at any offset, so that Open needs no copy of it.
func Peek(r io.Reader) (head []byte, whole io.Reader, err error) {
	if file := inPlace(r); file != nil {
		head, err = io.ReadAll(io.LimitReader(file, SniffBytes))
		return head, r, err
	}
	head, err = io.ReadAll(io.LimitReader(r, SniffBytes))
	return head, io.MultiReader(bytes.NewReader(head), r), err
}

// inPlace returns the rest of r if it can be read at any offset, and else nil.
func inPlace(r io.Reader) *io.SectionReader {
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	end, err := file.Seek(0, io.SeekEnd)
	if _, back := file.Seek(start, io.SeekStart); err != nil || back != nil || end <= start {
		return nil
	}
	return io.NewSectionReader(file, start, end-start)
}
