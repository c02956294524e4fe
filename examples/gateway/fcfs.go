package main

import (
	"encoding/binary"
	"io"
	"sync"
	"time"
)

// forwardInOrder is the yardstick: first come, first served. It has the gateway's link, as much room
// as the gateway's two queues together, and it too drops a reading at its deadline.
func forwardInOrder(in io.Reader, out io.Writer) error {
	type arrival struct {
		datagram []byte
		at       time.Time
	}
	waiting, onLink := make(chan arrival, 2*room), make(chan struct{}, linkDepth)
	var sender sync.WaitGroup
	defer sender.Wait()
	defer close(waiting)
	sender.Go(func() {
		link := newLink()
		defer link.close()
		for a := range waiting {
			onLink <- struct{}{}
			if binary.BigEndian.Uint32(a.datagram) >= firstMeter && time.Since(a.at) >= deadline {
				<-onLink
				continue
			}
			link.send(len(a.datagram), func() {
				_, _ = out.Write(a.datagram) // the load generator counts what is lost
				<-onLink
			})
		}
	})
	return readDatagrams(in, func(datagram []byte) {
		if len(datagram) < keySize {
			return
		}
		select {
		case waiting <- arrival{datagram, time.Now()}:
		default:
		}
	})
}
