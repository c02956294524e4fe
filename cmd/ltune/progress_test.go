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

func TestProgressGivesNoEstimateWhileItStands(t *testing.T) {
	var out strings.Builder
	p := &progress{w: &out, began: time.Now().Add(-20 * time.Second)}
	p.warnIfLong("a larger max_miss shortens it", false)
	p.count("tuning", 9, 10)
	p.stageBegan = p.began
	for range 3 {
		p.paint()
		for _, moment := range []*time.Time{&p.began, &p.stageBegan, &p.advanced, &p.printed} {
			*moment = moment.Add(-20 * time.Second)
		}
	}
	got := out.String()
	if strings.Count(got, "90%") != 1 || strings.Count(got, "no estimate") != 2 || strings.Count(got, "a larger max_miss") != 1 {
		t.Errorf("a minute at one figure prints\n%s", got)
	}
}
