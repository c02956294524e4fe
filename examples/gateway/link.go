package main

import "time"

// The link, as gateway.yaml states it.
const (
	bitTime     = time.Second / 64_000
	preamble    = 500 * time.Microsecond
	linkDepth   = 2  // packets that it holds, with the one being sent
	maxDatagram = 28 // bytes
)

// link stands for a slow radio. It sends one datagram after another, and each takes its time.
type link struct {
	frames  chan frame
	stopped chan struct{}
}

type frame struct {
	size   int
	handed time.Time
	sent   func()
}

func newLink() *link {
	l := &link{frames: make(chan frame, linkDepth), stopped: make(chan struct{})}
	go l.transmit()
	return l
}

// send calls sent once a datagram of that size has crossed the link.
func (l *link) send(size int, sent func()) { l.frames <- frame{size, time.Now(), sent} }

// transmit starts a frame that is ready when the last one ends, as hardware would. So late timers do not add up.
func (l *link) transmit() {
	defer close(l.stopped)
	var free time.Time
	for f := range l.frames {
		if f.handed.After(free) {
			free = f.handed
		}
		free = free.Add(preamble + time.Duration(8*f.size)*bitTime)
		time.Sleep(time.Until(free))
		f.sent()
	}
}

// close waits for the frames that the link holds.
func (l *link) close() {
	close(l.frames)
	<-l.stopped
}
