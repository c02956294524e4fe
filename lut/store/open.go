package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/ltune/ltune/lut/atomicfile"
	"github.com/ltune/ltune/sim/param"
)

// opener is bolt.Open. Tests put a faulty file system in its place.
type opener func(path string, mode os.FileMode, options *bolt.Options) (*bolt.DB, error)

func read(path string) (content, error) { return readWith(bolt.Open, path) }

// readWith tries again what may pass. bbolt takes a failed read, and a fault in its map, for
// damage; and on NFS a file that was just replaced is stale. A fresh look tells these from real damage.
func readWith(open opener, path string) (c content, err error) {
	for _, pause := range []time.Duration{0, 0, 100 * time.Millisecond} {
		if errors.Is(err, syscall.ESTALE) {
			time.Sleep(pause)
		}
		if c, err = readOnce(open, path); !errors.Is(err, ErrDamaged) && !errors.Is(err, syscall.ESTALE) {
			return c, err
		}
	}
	if failed := copyFile(io.Discard, path); failed != nil {
		err = failed
	}
	if errors.Is(err, ErrDamaged) {
		return c, err
	}
	return c, fmt.Errorf("cannot read %s just now, though it may be intact: %w", path, err)
}

func copyFile(to io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(to, file)
	return err
}

func readOnce(open opener, path string) (content, error) {
	// Look before opening, because opening a pipe would block.
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return content{}, param.Invalidf("%s: %w; ltune build makes a table from a spec", path, fs.ErrNotExist)
	} else if err == nil && !info.Mode().IsRegular() {
		return content{}, param.Invalidf("%s is %w: it is a folder or a device, not a file", path, ErrNotTable)
	}
	var file *os.File
	if err := atomicfile.WhileBusy(func() (err error) { file, err = os.Open(path); return err }); err != nil {
		return content{}, err
	}
	c, err := readFile(open, path, file)
	if errors.Is(err, syscall.ENOLCK) || errors.Is(err, syscall.ENODEV) || errors.Is(err, errors.ErrUnsupported) {
		return readCopy(open, path)
	}
	return c, err
}

// readCopy is for a file system without the locks or the mapping that bbolt insists on. A published table never changes, so it needs neither.
func readCopy(open opener, path string) (content, error) {
	duplicate, err := os.CreateTemp("", "ltune-table-*")
	if err == nil {
		defer os.Remove(duplicate.Name())
		defer duplicate.Close()
		err = copyFile(duplicate, path)
	}
	if err != nil {
		return content{}, fmt.Errorf("%s is on a file system that cannot lock or map it, so it is read from a copy (set TMPDIR to a folder with room): %w", path, err)
	}
	return readFile(open, path, duplicate)
}

// readFile closes the file. Its messages speak of path.
func readFile(open opener, path string, file *os.File) (content, error) {
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return content{}, err
	}
	r := reader{path, info.Size(), open}
	if err := r.checkStart(file); err != nil {
		return content{}, err
	}
	return r.readDatabase(file)
}
