package reader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// seekable returns the whole file, for a format whose parts point at each other. A file
// is read in place. A pipe or a gzipped file is copied: into memory, or if long into a temporary file.
func (in *input) seekable() (*io.SectionReader, error) {
	const mostInMemory = 8 << 20
	if in.inPlace != nil {
		return in.inPlace, nil
	}
	start, err := io.ReadAll(io.LimitReader(in.file, mostInMemory))
	if err != nil && !errors.Is(err, ErrCutOff) {
		return nil, err
	}
	if len(start) < mostInMemory {
		in.endsEarly = err != nil
		return io.NewSectionReader(bytes.NewReader(start), 0, int64(len(start))), nil
	}
	const needsRoom = "%s needs a temporary copy (set TMPDIR to a folder with room): %w"
	if in.copy, err = os.CreateTemp("", "ltune-log-*"); err != nil {
		return nil, fmt.Errorf(needsRoom, in.name, err)
	}
	_ = os.Remove(in.copy.Name()) // where an open file can be removed, even a killed process then leaves nothing
	size, err := io.Copy(in.copy, io.MultiReader(bytes.NewReader(start), in.file))
	if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == in.copy.Name() {
		return nil, fmt.Errorf(needsRoom, in.name, err)
	} else if err != nil && !errors.Is(err, ErrCutOff) {
		return nil, err
	}
	in.endsEarly = err != nil
	return io.NewSectionReader(in.copy, 0, size), nil
}

// Close removes the temporary copy of the file, if one was needed. It leaves the file itself open.
func (p *Parser) Close() error {
	file := p.in.copy
	if p.in.copy = nil; file == nil {
		return nil
	}
	err := file.Close()
	if removal := os.Remove(file.Name()); !errors.Is(removal, os.ErrNotExist) {
		err = errors.Join(err, removal)
	}
	return err
}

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
