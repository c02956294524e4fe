package reader

import "slices"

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
	const trailer = 2 + 7 + 3 // acknowledgement, end of frame, and the space before the next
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
		s.send(s.crc, 15)
		s.stuff()
		return s.bits + 1 + trailer, 0 // with the CRC's delimiter
	}
	s.send(0, 2-int(bit(f.extended))) // RRS, and a standard frame's IDE
	s.send(0b100|bit(f.switched), 3)  // FDF, res, BRS
	slow = s.bits
	s.send(0, 1) // ESI
	f.sendPayload(&s)
	check := 4 + 17 + 6 + 1 // stuff count, CRC, their fixed stuff bits, delimiter
	if f.length > 16 {
		check = 4 + 21 + 7 + 1
	}
	return slow + trailer, s.bits - slow + check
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
