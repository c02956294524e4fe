package reader

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/param"
)

const (
	classicCRC = 15
	trailer    = 2 + 7 + 3 // acknowledgement, end of frame, and the space before the next
)

// stuffer counts the bits of a CAN frame as they go on the wire (ISO 11898-1): after five
// equal bits comes one of the other level.
type stuffer struct {
	bits, run int
	level     uint32
	crc       uint32 // classic CAN's, of the bits without stuffing
}

func (s *stuffer) send(value uint32, width int) {
	const polynomial, crcBits = 0x4599, 15
	for shift := width - 1; shift >= 0; shift-- {
		s.stuff()
		bit := value >> shift & 1
		if bit != s.level {
			s.level, s.run = bit, 0
		}
		s.bits, s.run = s.bits+1, s.run+1
		feedback := bit ^ s.crc>>(crcBits-1)
		s.crc = (s.crc<<1 ^ feedback*polynomial) & (1<<crcBits - 1)
	}
}

func (s *stuffer) stuff() {
	if s.run == 5 {
		s.bits, s.level, s.run = s.bits+1, s.level^1, 1
	}
}

func bit(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}

// wireBits returns the bits for which the frame holds the bus: those that always go at the
// rate of arbitration, and those that CAN FD may send faster.
func (f canFrame) wireBits() (slow, fast int) {
	var s stuffer
	s.send(0, 1) // start of frame
	if f.extended {
		s.send(f.id>>18, 11)
		s.send(0b11, 2) // SRR, IDE
		s.send(f.id, 18)
	} else {
		s.send(f.id, 11)
	}
	if !f.fd && f.length <= classicBytes {
		s.send(bit(f.remote)<<2, 3) // RTR and two dominant bits
		f.sendPayload(&s)
		s.send(s.crc, classicCRC)
		s.stuff()
		return s.bits + 1 + trailer, 0 // with the CRC's delimiter
	}
	s.send(0, 2-int(bit(f.extended))) // RRS, and a standard frame's IDE
	s.send(0b100|bit(f.switched), 3)  // FDF, res, BRS
	slow = s.bits
	s.send(0, 1) // ESI
	f.sendPayload(&s)
	return slow + trailer, s.bits - slow + fdCheckBits(f.length)
}

// fdCheckBits counts a CAN FD frame's stuff count, its CRC, their fixed stuff bits, and the delimiter.
func fdCheckBits(length int) int {
	if length > 16 {
		return 4 + 21 + 7 + 1
	}
	return 4 + 17 + 6 + 1
}

// sendPayload sends the length code and the data. Random bytes stand in for those that the log lacks.
func (f canFrame) sendPayload(s *stuffer) {
	code, _ := slices.BinarySearch(fdLengths[:], f.length)
	s.send(uint32(code), 4)
	if f.remote {
		return
	}
	noise := uint64(f.time)
	for i := range fdLengths[code] {
		noise = noise*6364136223846793005 + 1442695040888963407 // Knuth's linear congruential generator
		if i < len(f.data) {
			s.send(uint32(f.data[i]), 8)
		} else {
			s.send(uint32(noise>>56), 8)
		}
	}
}

// Frame is the form of a CAN data frame, whatever its id and data.
type Frame struct {
	Bytes        int // a length that CAN FD lacks is padded to the next that it has
	Extended, FD bool
	Switched     bool // a CAN FD frame sends its data at the faster rate
}

// WorstBits is the longest time for which such a frame holds the bus, with the most stuff bits
// and the space after it, in bits of the rate of arbitration. The rates matter only if it switches.
func (f Frame) WorstBits(bitrate, dataBitrate float64) (int, error) {
	switch {
	case f.Bytes < 0 || f.Bytes > fdBytes || f.Bytes > classicBytes && !f.FD:
		return 0, param.Invalidf("%d bytes do not fit one frame, which holds %d, or %d in CAN FD", f.Bytes, classicBytes, fdBytes)
	case f.FD && f.Switched && dataBitrate <= 0:
		return 0, errNoDataBitrate
	}
	// The first stuff bit needs five equal bits, and each later one only four, since it follows a stuff bit.
	stuffed := func(bits int) int { return bits + (bits-1)/4 }
	const classicHeader, fdArbitration, fdControl = 19, 17, 5 // with a standard id
	if !f.FD {
		return stuffed(classicHeader+20*int(bit(f.Extended))+8*f.Bytes+classicCRC) + 1 + trailer, nil
	}
	code, _ := slices.BinarySearch(fdLengths[:], f.Bytes)
	arbitration := fdArbitration + 19*int(bit(f.Extended))
	slow := stuffed(arbitration)
	fast := stuffed(arbitration+fdControl+8*fdLengths[code]) - slow + fdCheckBits(f.Bytes)
	if f.Switched {
		fast = int(math.Ceil(float64(fast) * bitrate / dataBitrate))
	}
	return slow + fast + trailer, nil
}

var errNoDataBitrate = param.Invalidf("this CAN FD frame switches to a faster rate; give it with %s", DataBitrate.Field())
