// Package atomicfile replaces a file so that a crash or a power cut leaves its old content or the new.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"os"
	"path/filepath"
)

// Write puts content at path, and returns when it is on the disk.
func Write(path string, content []byte) error {
	return Replace(path, func(draft *os.File) error {
		_, err := draft.Write(content)
		return err
	})
}

// Replace is Write for content that fill writes to a new file beside path.
func Replace(path string, fill func(draft *os.File) error) error {
	draft, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".ltune-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := cmp.Or(fill(draft), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return Rename(draft.Name(), path)
}

// Rename moves a finished and synced draft to path, and returns when the move is on the disk.
func Rename(draft, path string) error {
	if err := WhileBusy(func() error { return os.Rename(draft, path) }); err != nil {
		return err
	}
	// Some systems cannot sync a folder; the rename is then as durable as they make it.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
	return nil
}
