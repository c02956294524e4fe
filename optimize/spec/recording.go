package spec

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"weak"

	"github.com/ltune/ltune/sim/recording"
)

// The keys under recording.
const keyFile, keyDigest, keyData = "file", "digest", "data"

// decodeRecording takes a file's name, or keys: the file or its data in base64, and the digest that it must have.
func (d *decoder) decodeRecording(e entry) error {
	texts, keys := map[string]string{keyFile: e.value.text}, []string{keyFile, keyDigest, keyData}
	if e.value.kind != scalarNode {
		entries, err := d.entries(e, "file: line"+recording.Extension)
		if err != nil {
			return err
		}
		for _, part := range entries {
			if !slices.Contains(keys, part.key) {
				return d.unknownKey(part, keys)
			}
			if texts[part.key], err = d.text(part.key, part.value); err != nil {
				return err
			}
		}
	}
	file, err := d.recordingFile(texts[keyFile], texts[keyData])
	if err != nil {
		return d.source.errorf(e.line, "%s: %w", keyRecording, err)
	}
	name := cmp.Or(texts[keyFile], "the recording")
	r, err := decodeOnce(file)
	if err != nil {
		return d.source.errorf(e.line, "cannot use %s: %w", name, err)
	}
	if want := strings.ToLower(texts[keyDigest]); want != "" && want != r.Digest() {
		return d.source.errorf(e.line, "%s is not the recording that this spec was written for: its digest is %.12s, not %.12s; restore it, or fit the log anew", name, r.Digest(), want)
	}
	d.spec.Plant.Recording = r
	return nil
}

func (d *decoder) recordingFile(path, data string) (string, error) {
	switch {
	case path != "" && data != "":
		return "", fmt.Errorf("%s and %s are both given; remove one", keyFile, keyData)
	case data != "":
		file, err := base64.StdEncoding.DecodeString(data)
		return string(file), err
	case path == "" && d.attached != "":
		return d.attached, nil
	case path == "":
		return "", errors.New("it is missing, as in every export of a table; use the table's own file, or name the recording's")
	case d.open == nil:
		return "", errors.New("this spec cannot name a file; ltune info prints the spec of a table with its recording in it")
	}
	file, _, err := d.open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() > recording.MaxFileBytes {
		return "", cmp.Or(err, fmt.Errorf("%s is larger than the limit of %d bytes; is it a recording?", path, recording.MaxFileBytes))
	}
	var content strings.Builder
	content.Grow(int(info.Size()))
	_, err = io.Copy(&content, io.LimitReader(file, recording.MaxFileBytes))
	return content.String(), err
}

// lastRecording spares the memory of a second copy while the first is still in use, as when a build reads the table that it replaces.
var lastRecording atomic.Pointer[weak.Pointer[recording.Recording]]

func decodeOnce(file string) (*recording.Recording, error) {
	if last := lastRecording.Load(); last != nil {
		if r := last.Value(); r != nil && r.File() == file {
			return r, nil
		}
	}
	r, err := recording.Decode(file)
	lastRecording.Store(new(weak.Make(r)))
	return r, err
}
