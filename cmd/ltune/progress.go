package main

import (
	"fmt"
	"io"
	"runtime"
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
	// Work that is expected to take longer than this says so, and what would shorten it.
	longWork = time.Minute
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
	// advanced is when the share last rose by a whole percent.
	advanced  time.Time
	shortcut  string // what would shorten the work, until that has been said
	mayBeLong bool
	bar       *progressbar.ProgressBar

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

// warnIfLong has the shortcut named once: as work starts if it may be long, or else as soon as it turns out to be.
func (p *progress) warnIfLong(shortcut string, mayBeLong bool) {
	p.Lock()
	defer p.Unlock()
	p.shortcut, p.mayBeLong = shortcut, mayBeLong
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
		p.stageBegan, p.advanced, p.share = time.Now(), time.Now(), 0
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
	p.advance()
	spent := time.Since(p.stageBegan)
	left := time.Duration(float64(spent) * min((1-p.share)/p.share, 1e6))
	// An estimate from a share that has stopped rising would only grow, so none is given then.
	onePercent := p.advanced.Sub(p.stageBegan).Seconds() / max(100*p.share, 1)
	known := p.share > 0 && time.Since(p.advanced).Seconds() < max(quietStart.Seconds(), 3*onePercent)
	long := time.Since(p.began) > longWork/2 || known && spent > quietStart && time.Since(p.began)+left > longWork
	if p.shortcut != "" && (p.mayBeLong || long) {
		p.clear()
		fmt.Fprintf(p.w, "note: this may take over a minute; %s\n", p.shortcut)
		p.shortcut = ""
	}
	outlook := fmt.Sprintf("about %s left", durationText(left))
	if !known {
		outlook = fmt.Sprintf("%s so far, and no estimate of the rest", durationText(spent))
	}
	switch percent := int(100 * p.share); {
	case isTerminal(p.w):
		p.draw(outlook)
	// Lines grow rarer as the run goes on, so that a day's build writes about a hundred.
	case time.Since(p.began) < quietStart || time.Since(p.printed) < max(5*time.Second, time.Since(p.began)/10):
	case known && p.advanced.After(p.printed):
		p.printed = time.Now()
		fmt.Fprintf(p.w, "%s: %d%%, %s\n", p.label, percent, outlook)
	case !known && time.Since(p.began) > 2*quietStart:
		p.printed = time.Now()
		fmt.Fprintf(p.w, "%s: %s\n", p.label, outlook)
	}
}

// advance raises the share by the steps that are done and, while those are few, by the packets simulated.
func (p *progress) advance() {
	// A search may always ask for more, so packets alone never show it as done.
	const mostByPackets = 0.9
	share := p.done / p.total
	if done, _ := p.packets.Packets(); p.done < enoughSteps && p.stepPackets > 0 {
		byPackets := (done - p.packetsBefore) / (p.stepPackets * p.total)
		// Packets cannot take the share beyond the steps that the cores have in hand.
		inHand := (p.done + mostByPackets*min(float64(runtime.GOMAXPROCS(0)), p.total-p.done)) / p.total
		share = max(share, min(byPackets, inHand))
	}
	if int(100*share) > int(100*p.share) || p.share == 0 && share > 0 {
		p.advanced = time.Now()
	}
	p.share = max(p.share, share)
}

func (p *progress) draw(outlook string) {
	if p.bar == nil {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(20), progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish(),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false))
	}
	if time.Since(p.stageBegan) > quietStart {
		p.bar.Describe(p.label + " (" + outlook + ")")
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
