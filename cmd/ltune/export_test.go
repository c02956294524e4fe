package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "table.h")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	err := destination{path: path}.write(func(w io.Writer) error {
		_, err := io.WriteString(w, "half of the new")
		return errors.Join(err, io.ErrShortWrite)
	})
	content, _ := os.ReadFile(path)
	files, _ := os.ReadDir(dir)
	if !errors.Is(err, io.ErrShortWrite) || string(content) != "old" || len(files) != 1 {
		t.Errorf("got error %v, content %q and files %v", err, content, files)
	}
}

func TestBinIsNotWrittenToATerminal(t *testing.T) {
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil || !isTerminal(terminal) {
		t.Skip("no pseudo-terminal:", err)
	}
	defer terminal.Close()
	var stderr strings.Builder
	code := run(t.Context(), []string{"export", "any.ltdb", "--format", "bin"}, nil, terminal, &stderr)
	if code != exitBadInput || !strings.Contains(stderr.String(), "garble the terminal") {
		t.Errorf("exit code %d: %s", code, &stderr)
	}
}
