package main

import (
	"cmp"
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ltune/ltune/sim/param"
)

// The traffic, as gateway.yaml states it.
const (
	period     = 400 * time.Millisecond
	deadline   = 400 * time.Millisecond
	inflection = 50 * time.Millisecond
	firstMeter = 0x100 // its key
	firstAlarm = 0x80
	alarmKeys  = 4
)

type stage struct {
	name            string
	meters          int
	alarmsPerSecond float64
}

// In the flood, the alarms alone are more than the link can carry.
var stages = []stage{{"quiet", 24, 10}, {"more meters", 40, 20}, {"alarm flood", 40, 300}, {"after", 40, 20}}

// scenario is a pass through the stages.
type scenario struct {
	stageLength time.Duration
	seed        uint64
}

var defaultScenario = scenario{stageLength: 12 * time.Second, seed: 1}

func (s *scenario) addFlags(flags *flag.FlagSet) {
	flags.DurationVar(&s.stageLength, "stage", defaultScenario.stageLength, "length of each of the four stages")
	flags.Uint64Var(&s.seed, "seed", defaultScenario.seed, "seed of the alarms")
}

func (s scenario) check() error {
	const shortest = 10 * period // the gateway needs a few estimates to follow a change
	if s.stageLength < shortest || s.stageLength > time.Hour {
		return param.Invalidf("-stage is %v; use a time from %v to 1h", s.stageLength, shortest)
	}
	return nil
}

func (s scenario) length() time.Duration { return time.Duration(len(stages)) * s.stageLength }

// packet is a datagram that is due to be sent.
type packet struct {
	at    time.Duration
	key   uint32
	stage int
}

func (p packet) isReading() bool { return p.key >= firstMeter }

// packets returns the traffic in order. The meters all report at once, and alarms come at random.
func (s scenario) packets() []packet {
	var packets []packet
	for at := time.Duration(0); at < s.length(); at += period {
		i := int(at / s.stageLength)
		for meter := range stages[i].meters {
			packets = append(packets, packet{at, firstMeter + uint32(meter), i})
		}
	}
	random := rand.New(rand.NewPCG(s.seed, 0))
	for i, stage := range stages {
		gap := func() time.Duration { return time.Duration(random.ExpFloat64() / stage.alarmsPerSecond * 1e9) }
		for at := gap(); at < s.stageLength; at += gap() {
			packets = append(packets, packet{time.Duration(i)*s.stageLength + at, firstAlarm + random.Uint32N(alarmKeys), i})
		}
	}
	slices.SortStableFunc(packets, func(a, b packet) int { return cmp.Compare(a.at, b.at) })
	return packets
}

// datagram holds the key, and then the packet's number, by which it is known when it comes back.
func (p packet) datagram(number int) []byte {
	datagram := make([]byte, maxDatagram)
	binary.BigEndian.PutUint32(datagram, p.key)
	binary.BigEndian.PutUint32(datagram[keySize:], uint32(number))
	return datagram
}

func numberOf(datagram []byte) (number uint32, ok bool) {
	if len(datagram) != maxDatagram {
		return 0, false
	}
	return binary.BigEndian.Uint32(datagram[keySize:]), true
}
