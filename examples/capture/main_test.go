package main

import (
	"bytes"
	"os"
	"testing"
)

func TestStoredCaptureIsCurrent(t *testing.T) {
	stored, err := os.ReadFile("cell.pcap")
	if err != nil {
		t.Fatal(err)
	}
	if fresh, err := capture(); err != nil || !bytes.Equal(stored, fresh) {
		t.Errorf("cell.pcap is out of date (%v); run go generate ./examples/capture", err)
	}
}
