package reader

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"
)

// The counts of classic frames are those that Vector's hardware reported, in the test data of python-can.
func TestWireBitsMatchAnAnalyser(t *testing.T) {
	for _, c := range []struct {
		frame canFrame
		data  string
		want  int
	}{
		{canFrame{id: 0x6f8}, "ff000cfe00000000", 124},
		{canFrame{id: 0x180}, "6a00000000000000", 125},
		{canFrame{id: 0x221}, "c24a058100001510", 117},
		{canFrame{id: 0x18ebff00, extended: true}, "01a00fa6603bd140", 141},
		{canFrame{id: 0x18ebff00, extended: true}, "03e1004bffff3c0f", 146},
		// By hand: these have no five equal bits. CAN FD adds 62 bits, 19 more for an extended id, and 5 for the longer CRC.
		{canFrame{id: 0x555, fd: true, switched: true}, strings.Repeat("55", 8), 62 + 64},
		{canFrame{id: 0x15555555, extended: true, fd: true, switched: true}, strings.Repeat("55", 20), 62 + 19 + 5 + 160},
	} {
		c.frame.data, _ = hex.DecodeString(c.data)
		c.frame.length = len(c.frame.data)
		if slow, fast := c.frame.wireBits(); slow+fast != c.want {
			t.Errorf("%X#%s: %d + %d bits, want %d", c.frame.id, c.data, slow, fast, c.want)
		}
	}
}

// The bounds are those of Davis, Burns, Bril and Lukkien (2007).
func TestWireBitsLieWithinTheirBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		f := canFrame{time: rng.Int64(), id: rng.Uint32N(largestStandard), extended: rng.IntN(2) == 0, remote: rng.IntN(4) == 0, length: rng.IntN(9)}
		least, most := 47+20*int(bit(f.extended)), 55+25*int(bit(f.extended))
		if !f.remote {
			least, most = least+8*f.length, most+10*f.length
		}
		if got, _ := f.wireBits(); got < least || got > most {
			t.Fatalf("%+v: %d bits, want %d to %d", f, got, least, most)
		}
	}
}

func TestWorstBits(t *testing.T) {
	// Classic frames follow the bounds of Davis and others. The last is by hand: 33 slow bits, and 678 at four times the rate.
	for f, want := range map[Frame]int{{}: 55, {Bytes: 8}: 135, {Bytes: 8, Extended: true}: 160, {Bytes: 64, FD: true, Switched: true}: 33 + 170} {
		if got, err := f.WorstBits(500, 2000); got != want || err != nil {
			t.Errorf("%+v: %d bits and %v, want %d", f, got, err, want)
		}
	}
	for _, f := range []Frame{{Bytes: 9}, {Bytes: 65, FD: true}, {Bytes: -1}, {FD: true, Switched: true}} {
		if _, err := f.WorstBits(500, 0); err == nil {
			t.Errorf("%+v was timed", f)
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		f := canFrame{id: rng.Uint32N(largestStandard), extended: rng.IntN(2) == 0, fd: rng.IntN(2) == 0}
		f.setCode(rng.IntN(len(fdLengths)))
		f.data = bytes.Repeat([]byte{[]byte{0, 0x3c, 0x78, 0x0f}[rng.IntN(4)]}, f.length) // all but the first can be stuffed the most
		worst, err := Frame{Bytes: f.length, Extended: f.extended, FD: f.fd}.WorstBits(500, 0)
		if slow, fast := f.wireBits(); slow+fast > worst || err != nil {
			t.Fatalf("%+v: %d bits, beyond the worst of %d: %v", f, slow+fast, worst, err)
		}
	}
}
