package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/build"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

const (
	// A run that ends sooner than this shows no time left.
	quietStart = 1500 * time.Millisecond
	// Until this many nodes or points are done, the packets simulated tell more than their count.
	enoughSteps = 20
	barSteps    = 1000
)

// progress draws a bar on a terminal, and writes a line now and then anywhere else.
type progress struct {
	w       io.Writer
	packets sim.Progress
	stop    func()

	sync.Mutex
	label string
	// The steps of the stage, such as nodes, and about how many packets each takes; 0 if that is not known.
	done, total, stepPackets float64
	packetsBefore            float64 // when the stage began
	share                    float64
	bar                      *progressbar.ProgressBar

	began, stageBegan, printed time.Time
}

// startProgress follows what the command simulates from now on, until end. stepPackets is as search.Cost gives it.
func startProgress(c *cli.Context, stepPackets float64) *progress {
	p := &progress{w: c.App.ErrWriter, began: time.Now(), stepPackets: stepPackets}
	c.Context = sim.WithProgress(c.Context, &p.packets)
	ticker, ended := time.NewTicker(200*time.Millisecond), make(chan struct{})
	var painter sync.WaitGroup
	painter.Go(func() {
		for {
			select {
			case <-ticker.C:
				p.paint()
			case <-ended:
				return
			}
		}
	})
	p.stop = sync.OnceFunc(func() { ticker.Stop(); close(ended); painter.Wait() })
	return p
}

// eachWithProgress takes a number of steps, one after another.
func eachWithProgress(c *cli.Context, label string, steps int, stepPackets float64, step func(i int) error) error {
	p := startProgress(c, stepPackets)
	defer p.end()
	for i := range steps {
		p.count(label, float64(i), float64(steps))
		if err := step(i); err != nil {
			return err
		}
	}
	return nil
}

// count reports whether it began a new stage.
func (p *progress) count(label string, done, total float64) (fresh bool) {
	p.Lock()
	defer p.Unlock()
	if fresh = label != p.label || done < p.done; fresh {
		p.clear()
		p.packetsBefore, _ = p.packets.Packets()
		p.stageBegan, p.share = time.Now(), 0
	}
	p.label, p.done, p.total = label, done, total
	return fresh
}

// byShare returns a function that follows a stage which knows what share of it is done.
func (p *progress) byShare(label string) func(share float64) {
	return func(share float64) {
		p.Lock()
		p.stepPackets = 0
		p.Unlock()
		p.count(label, share, 1)
	}
}

// progressReader reports the share of a file that has been read.
type progressReader struct {
	io.Reader
	done, size int64
	report     func(share float64)
}

func (r *progressReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	r.done += int64(n)
	r.report(float64(r.done) / float64(r.size))
	return n, err
}

// show follows a build. It leaves reused nodes out, so that the time left holds.
func (p *progress) show(b build.Progress) {
	label := "tuning " + countOf(b.Total, "node")
	switch {
	case b.Stage == build.StageMeasuring:
		label = "checking the table at " + countOf(b.Total, "point")
	case b.Stage == build.StageRefining:
		label = "refining to " + countOf(b.Total, "node")
	case b.Reused > 0:
		label = fmt.Sprintf("tuning %d of %d nodes (%d reused)", b.Total-b.Reused, b.Total, b.Reused)
	}
	first := p.label == ""
	if p.count(label, float64(b.Done-b.Reused), float64(b.Total-b.Reused)) && first && b.Done < b.Total && !isTerminal(p.w) {
		p.Lock()
		defer p.Unlock()
		fmt.Fprintln(p.w, label)
	}
}

// measuring is show for a measurement of regret outside a build.
func (p *progress) measuring(done, total int) {
	p.show(build.Progress{Stage: build.StageMeasuring, Done: done, Total: total})
}

func (p *progress) paint() {
	p.Lock()
	defer p.Unlock()
	if p.done >= p.total {
		return
	}
	p.share = max(p.share, p.done/p.total)
	if done, asked := p.packets.Packets(); p.done < enoughSteps && p.stepPackets > 0 {
		// A search may always ask for more, so never show it as done.
		const moreToCome = 1.1
		byPackets := (done - p.packetsBefore) / max(p.stepPackets*p.total, moreToCome*(asked-p.packetsBefore))
		p.share = max(p.share, min(byPackets, enoughSteps/p.total))
	}
	switch {
	case isTerminal(p.w):
		p.draw()
	// Lines grow rarer as the run goes on, so that a day's build writes about a hundred.
	case p.share > 0 && time.Since(p.began) > quietStart && time.Since(p.printed) > max(5*time.Second, time.Since(p.began)/10):
		p.printed = time.Now()
		left := time.Duration(float64(time.Since(p.stageBegan)) * min((1-p.share)/p.share, 1e6))
		fmt.Fprintf(p.w, "%s: %.0f%%, about %s left\n", p.label, 100*p.share, durationText(left))
	}
}

func (p *progress) draw() {
	if p.bar == nil {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(20), progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set(int(p.share * barSteps)) // a broken terminal is no reason to stop
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}

// end takes the bar off the screen.
func (p *progress) end() {
	p.stop()
	p.clear()
}

// startMeasuring is startProgress for the regret of a table.
func startMeasuring(c *cli.Context, table *lut.Table) *progress {
	s, err := spec.Of(table)
	if err != nil {
		return startProgress(c, 0) // measuring reports the error
	}
	return startProgress(c, search.Cost(s.Plant, s.Options))
}
