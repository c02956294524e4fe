package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func buildSmallTable(t *testing.T, name string) (table, warnings string) {
	t.Helper()
	spec := filepath.Join(t.TempDir(), "small.yaml")
	if err := os.WriteFile(spec, []byte("name: "+name+"\nhorizon: 1s\nreps: 2\naxes: {sensors: [5, 10]}"), 0o600); err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	if code := run(t.Context(), []string{"build", spec, "-o", spec + ".ltdb"}, nil, io.Discard, &stderr); code != 0 {
		t.Fatalf("exit %d: %s", code, &stderr)
	}
	return spec + ".ltdb", stderr.String()
}

// stalledInput gives its text, and then is interrupted while it waits for more.
type stalledInput struct {
	text      io.Reader
	interrupt func()
	ended     <-chan struct{}
}

func (s stalledInput) Read(p []byte) (int, error) {
	if n, _ := s.text.Read(p); n > 0 {
		return n, nil
	}
	s.interrupt()
	<-s.ended
	return 0, io.EOF
}

func TestInterruptEndsAWaitForInput(t *testing.T) {
	table, _ := buildSmallTable(t, "small")
	capture, err := os.ReadFile("../../examples/capture/cell.pcap")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args []string
		text string
	}{
		{[]string{"lookup", table, "--batch", "-"}, ""},
		{[]string{"lookup", table, "--batch", "-"}, "sensors\n7\n"},
		{[]string{"fit", "-"}, ""},
		{[]string{"fit", "-"}, "time_s,source,bytes\n1,a,8\n"},
		{[]string{"fit", "-"}, string(capture)},
	} {
		ctx, interrupt := context.WithCancel(t.Context())
		var stderr bytes.Buffer
		code := run(ctx, c.args, stalledInput{strings.NewReader(c.text), interrupt, t.Context().Done()}, io.Discard, &stderr)
		if code != exitFailed || stderr.String() != "ltune: interrupted\n" {
			t.Errorf("%s after %.20q: exit %d, %q", c.args[0], c.text, code, &stderr)
		}
	}
}

func TestGuessedCodePageIsReported(t *testing.T) {
	table, warnings := buildSmallTable(t, "S\xfcd")
	if !strings.Contains(warnings, `if "Süd" is wrong, save it as UTF-8`) {
		t.Errorf("build warned %q", warnings)
	}
	for text, warns := range map[string]bool{"tag,sensors\n\xcf\xf0,7\n": true, "tag,sensors\nПр,7\n": false} {
		var stderr bytes.Buffer
		code := run(t.Context(), []string{"lookup", table, "--batch", "-"}, strings.NewReader(text), io.Discard, &stderr)
		if code != 0 || strings.Contains(stderr.String(), "not UTF-8") != warns {
			t.Errorf("%q: exit %d, %q", text, code, &stderr)
		}
	}
}
