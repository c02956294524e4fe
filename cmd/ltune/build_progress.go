package main

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/ltune/ltune/optimize"
)

// buildProgress draws a bar on a terminal, and writes a line now and then anywhere else.
type buildProgress struct {
	w        io.Writer
	terminal bool
	bar      *progressbar.ProgressBar
	last     optimize.Progress

	began, stageBegan, printed time.Time
}

func newBuildProgress(w io.Writer) *buildProgress {
	return &buildProgress{w: w, terminal: isTerminal(w), began: time.Now()}
}

func (b *buildProgress) show(p optimize.Progress) {
	if p.Stage != b.last.Stage || p.Total != b.last.Total || p.Done < b.last.Done {
		b.end()
		b.stageBegan = time.Now()
	}
	b.last = p
	switch {
	case p.Reused == p.Total:
	case b.terminal:
		b.draw(p)
	default:
		b.log(p)
	}
}

// measuring is show for a measurement of regret outside a build.
func (b *buildProgress) measuring(done, total int) {
	b.show(optimize.Progress{Stage: optimize.StageMeasuring, Done: done, Total: total})
}

func describeStage(p optimize.Progress) string {
	switch {
	case p.Stage == optimize.StageMeasuring:
		return "measuring regret at " + countOf(p.Total, "point")
	case p.Stage == optimize.StageRefining:
		return "refining to " + countOf(p.Total, "node")
	case p.Reused > 0:
		return fmt.Sprintf("tuning %d of %d nodes (%d reused)", p.Total-p.Reused, p.Total, p.Reused)
	}
	return "tuning " + countOf(p.Total, "node")
}

// draw leaves reused nodes out of the bar, so that its estimate of the time left holds.
func (b *buildProgress) draw(p optimize.Progress) {
	if b.bar == nil {
		b.bar = progressbar.NewOptions(p.Total-p.Reused, progressbar.OptionSetWriter(b.w), progressbar.OptionSetDescription(describeStage(p)),
			progressbar.OptionSetWidth(20), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	}
	_ = b.bar.Set(p.Done - p.Reused) // a broken terminal is no reason to stop a build
}

// log waits longer between lines as the build goes on, so a day's build writes about a hundred.
func (b *buildProgress) log(p optimize.Progress) {
	if time.Since(b.printed) < max(5*time.Second, time.Since(b.began)/10) {
		return
	}
	b.printed = time.Now()
	done, total := float64(p.Done-p.Reused), float64(p.Total-p.Reused)
	if done == 0 {
		fmt.Fprintln(b.w, describeStage(p))
		return
	}
	left := time.Duration(float64(time.Since(b.stageBegan)) * (total - done) / done)
	fmt.Fprintf(b.w, "%s: %.0f%%, about %s left\n", describeStage(p), 100*done/total, durationText(left))
}

// end takes the bar off the screen.
func (b *buildProgress) end() {
	if b.bar != nil {
		_ = b.bar.Finish()
		b.bar = nil
	}
}
