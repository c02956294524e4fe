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
	draft, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".ltune-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(content)
	if err := cmp.Or(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // Windows cannot sync a folder
		folder.Close()
	}
	return nil
}
