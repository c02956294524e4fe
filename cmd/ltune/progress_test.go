package main

import (
	"strings"
	"testing"
	"time"
)

func TestProgressTellsTheTimeLeft(t *testing.T) {
	var out strings.Builder
	p := &progress{w: &out, began: time.Now()}
	file := &progressReader{Reader: strings.NewReader("12345678"), size: 8, report: p.byShare("reading")}
	if _, err := file.Read(make([]byte, 2)); err != nil {
		t.Fatal(err)
	}
	if p.paint(); out.Len() > 0 {
		t.Errorf("a run that has just begun prints %q", &out)
	}
	p.began = time.Now().Add(-100 * time.Hour)
	p.stageBegan = p.began
	p.paint()
	p.paint() // too soon for another line
	if got := out.String(); !strings.HasPrefix(got, "reading: 25%, about 300h0m") || strings.Count(got, "\n") != 1 {
		t.Errorf("after 100 h for a quarter, it prints %q", got)
	}
}
