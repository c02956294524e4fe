package reader

import (
	"fmt"
	"math"

	"github.com/ltune/ltune/sim/param"
)

// Flags and masks of a CAN id, as SocketCAN has them.
const (
	canExtended     = 1 << 31
	canRemote       = 1 << 30
	canError        = 1 << 29
	largestExtended = 1<<29 - 1
	largestStandard = 1<<11 - 1
)

// The most bytes in a frame.
const (
	classicBytes = 8
	fdBytes      = 64
	xlBytes      = 2048
)

// fdLengths is the number of bytes that each length code (DLC) stands for in CAN FD.
var fdLengths = [16]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}

// CANID is the identifier of a CAN frame.
type CANID struct {
	ID       uint32
	Extended bool
}

// Key is the id, with bit 31 set if it is extended, as SocketCAN and DBC files have it.
func (c CANID) Key() uint32 { return c.ID | canExtended*bit(c.Extended) }

// String spells the id as candump does: in three hex digits, or eight if it is extended.
func (c CANID) String() string { return string(c.appendTo(nil)) }

func (c CANID) appendTo(text []byte) []byte {
	digits := 3
	if c.Extended {
		digits = 8
	}
	for shift := 4 * (digits - 1); shift >= 0; shift -= 4 {
		text = append(text, "0123456789ABCDEF"[c.ID>>shift&15])
	}
	return text
}

// canFrame is a frame, in whatever format it was logged.
type canFrame struct {
	time             int64
	bus              string
	id               uint32
	extended, remote bool
	fd, switched     bool   // CAN FD, and its switch to the data rate
	length           int    // in bytes; of a remote request, those asked for
	data             []byte // as much of the payload as is known
	written          string // in a text log, the words that start with the payload
	sent             bool   // by the logger's own node

	xl         bool
	network    uint8  // CAN XL's virtual network
	acceptance uint32 // and the field that says what such a frame holds
}

// setCode sets the length from a length code. In classic CAN, all codes above 8 mean 8.
func (f *canFrame) setCode(code int) bool {
	if code < 0 || code >= len(fdLengths) {
		return false
	}
	if f.length = fdLengths[code]; !f.fd {
		f.length = min(code, classicBytes)
	}
	return true
}

// setWrittenLength reads a length that may be a code or a number of bytes, in hex or in decimal,
// as programs differ. The number of bytes that follow decides.
func (f *canFrame) setWrittenLength(length, data string, base int) bool {
	if len(length) == 1 && length[0] >= '0' && length[0] <= '8' {
		return f.setCode(int(length[0] - '0'))
	}
	code, count := lengthCode(length), countBytes(data, base)
	if count <= classicBytes || f.remote {
		return f.setCode(code) && (f.remote || count == f.length)
	}
	f.fd, f.length = true, count
	return count == parseCount(length, 10) || count == parseCount(length, 16) || code >= 0 && code < len(fdLengths) && count == fdLengths[code]
}

// lengthCode reads one hex digit, or two decimal ones.
func lengthCode(text string) int {
	if len(text) == 1 {
		return parseCount(text, 16)
	}
	return parseCount(text, 10)
}

// countBytes counts the words at the start of a text that are bytes in the base.
func countBytes(text string, base int) (count int) {
	for ; ; count++ {
		var first string
		first, text = word(text)
		if value, ok := parseID(first, base); !ok || value > math.MaxUint8 || len(first) > len("255") {
			return count
		}
	}
}

// errorFrame counts one, and returns it as a record that is no packet. Only its time and bus matter.
func (in *input) errorFrame(f canFrame) (Packet, error) {
	if f.bus == "" || !in.onOtherBus(f.bus) {
		in.skipped.ErrorFrames++
	}
	return Packet{Time: f.time}, nil
}

// status does the same for a status line, or a record of another bus.
func (in *input) status(time int64) (Packet, error) {
	in.skipped.Status++
	return Packet{Time: time}, nil
}

// canPacket names and sizes a frame. A remote request belongs to the stream of its id.
// An echo, or a frame on a bus that was not chosen, becomes a record that is no packet.
func (in *input) canPacket(f canFrame) (Packet, error) {
	f.extended = f.extended || f.id > largestStandard
	if in.onOtherBus(f.bus) || (f.sent || in.echoes.awaited()) && in.echoes.isEcho(&f) {
		return Packet{Time: f.time}, nil
	}
	in.key = CANID{f.id, f.extended}.appendTo(append(append(in.key[:0], f.bus...), busMark...))
	if f.xl {
		in.key = fmt.Appendf(in.key, " XL%svcid %02X%saf %08X", detailMark, f.network, detailMark, f.acceptance)
	}
	bits, err := in.canBits(&f)
	return Packet{f.time, in.key, bits, true}, err
}

// canBits is the frame's payload, or with a bit rate its time on the wire.
func (in *input) canBits(f *canFrame) (uint32, error) {
	switch {
	case f.id > largestExtended:
		return 0, fmt.Errorf("%X is too large for a CAN id", f.id)
	case f.length > xlBytes || f.length > fdBytes && !f.xl:
		return 0, fmt.Errorf("%d bytes are too many for a CAN frame", f.length)
	case in.opts.Bitrate == 0 && f.remote:
		return 0, nil
	case in.opts.Bitrate == 0:
		return uint32(8 * f.length), nil
	case f.xl:
		return 0, param.Invalidf("%s cannot time a CAN XL frame; give %s and %s instead", Bitrate.Field(), param.ServiceRate.Field(), param.PacketCost.Field())
	case f.switched && in.opts.DataBitrate == 0:
		return 0, errNoDataBitrate
	case len(f.data) < f.length && !f.remote && !in.guessedData:
		in.guessedData = true
		in.notef("the log lacks the data of some frames, so their stuff bits are those of random data")
	}
	slow, fast := f.wireBits()
	if f.switched {
		fast = int(math.Round(float64(fast) * in.opts.Bitrate / in.opts.DataBitrate))
	}
	return uint32(slow + fast), nil
}

// guessSwitch is for formats that do not say whether a CAN FD frame switches to the faster rate: it does if there is one.
func (in *input) guessSwitch(f *canFrame) {
	f.fd = f.fd || f.length > classicBytes
	f.switched = f.fd && in.opts.DataBitrate > 0
	if !f.fd || in.opts.Bitrate == 0 || in.guessedSwitch || in.onOtherBus(f.bus) {
		return
	}
	const lacking = "the log does not say whether its CAN FD frames switch to a faster rate"
	if in.guessedSwitch = true; f.switched {
		in.notef(lacking+", so all were taken to; if they do not, leave %s out", DataBitrate.Field())
	} else {
		in.notef(lacking+"; if they do, give it with %s", DataBitrate.Field())
	}
}

// guessFD is for formats that do not even say which frames are CAN FD: those longer than a classic one.
func (in *input) guessFD(f *canFrame) {
	if in.guessSwitch(f); !f.fd && in.opts.DataBitrate > 0 && !in.guessedFD && !in.onOtherBus(f.bus) {
		in.guessedFD = true
		in.notef("the log does not say which frames are CAN FD, so those of up to %d bytes were timed as classic ones", classicBytes)
	}
}

// setData takes a frame's payload from words in the base.
func (in *input) setData(f *canFrame, text string, base int) {
	f.written, f.data = text, in.readBytes(text, f.length, base)
}

// readBytes takes up to n bytes, written as words in the base. Only a time on the wire depends on them.
func (in *input) readBytes(text string, n, base int) []byte {
	in.payload = in.payload[:0]
	for in.opts.Bitrate > 0 && len(in.payload) < n {
		var first string
		first, text = word(text)
		b, ok := parseID(first, base)
		if !ok || b > math.MaxUint8 {
			break
		}
		in.payload = append(in.payload, byte(b))
	}
	return in.payload
}
