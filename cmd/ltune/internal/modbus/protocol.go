package modbus

import (
	"encoding/binary"
	"errors"
	"io"
)

// This file reads and writes the frames of Modbus TCP, as the Modbus Application Protocol
// V1.1b3 lays them out. Every number in a frame is big-endian.

// function is the first byte of a request.
type function uint8

const (
	readHolding   function = 3
	readInput     function = 4
	writeSingle   function = 6
	writeMultiple function = 16
	maskWrite     function = 22
	readWrite     function = 23

	exceptionFlag = 0x80 // added to the function in a refusal
)

// exception is all that a refusal can carry.
type exception uint8

const (
	illegalFunction exception = 1
	illegalAddress  exception = 2
	illegalValue    exception = 3
	deviceFailure   exception = 4
	pathUnavailable exception = 10
)

// A frame starts with a transaction id, a protocol id of 0, the length of all that follows, and the unit id.
const (
	protocolAt  = 2
	lengthAt    = 4
	unitAt      = 6
	headerBytes = 7
	maxFrame    = 260
	// maxRead is what fits a frame. The limits of a write, 123 and 121, follow from the frame's own length.
	maxRead = 125
)

var errMalformed = errors.New("not a frame of Modbus TCP")

// readFrame returns the next frame, in buffer. After an error the start of the next frame is unknown.
func readFrame(r io.Reader, buffer *[maxFrame]byte) ([]byte, error) {
	if _, err := io.ReadFull(r, buffer[:headerBytes]); err != nil {
		return nil, err
	}
	end := unitAt + wordAt(buffer[:], lengthAt)
	if wordAt(buffer[:], protocolAt) != 0 || end <= headerBytes || end > maxFrame {
		return nil, errMalformed
	}
	_, err := io.ReadFull(r, buffer[headerBytes:end])
	return buffer[:end], err
}

// wordAt returns 0 beyond the end of data.
func wordAt(data []byte, at int) int {
	if at+2 > len(data) {
		return 0
	}
	return int(binary.BigEndian.Uint16(data[at:]))
}

// span is a run of registers.
type span struct{ first, count int }

func (s span) within(first, count int) bool {
	return s.first >= first && s.first+s.count <= first+count
}

// request is a write of registers, a read, or the one and then the other.
type request struct {
	function      function
	reads, writes bool
	read, write   span
	words         []uint16 // to write
}

// decode reads what follows a frame's header. Even of a request that it refuses, it tells where that would write.
func decode(pdu []byte) (request, Result) {
	const spanBytes = 4
	r, data := request{function: function(pdu[0])}, pdu[1:]
	var sound bool
	switch r.function {
	case readHolding, readInput:
		r.reads, r.read = true, spanOf(data)
		sound = len(data) == spanBytes
	case writeSingle:
		r.writes, r.write, r.words = true, span{wordAt(data, 0), 1}, []uint16{uint16(wordAt(data, 2))}
		sound = len(data) == spanBytes
	case writeMultiple:
		sound = r.decodeWrite(data)
	case readWrite:
		r.reads, r.read = true, spanOf(data)
		sound = r.decodeWrite(data[min(spanBytes, len(data)):])
	case maskWrite:
		r.writes, r.write = true, span{wordAt(data, 0), 1}
		return r, badFunction
	default:
		return r, badFunction
	}
	if !sound || r.reads && (r.read.count < 1 || r.read.count > maxRead) {
		return r, badCount
	}
	return r, answered
}

func spanOf(data []byte) span { return span{wordAt(data, 0), wordAt(data, 2)} }

// decodeWrite reads a span, a count of bytes and the words, and reports whether these agree.
func (r *request) decodeWrite(data []byte) bool {
	const wordsAt = 5
	r.writes, r.write = true, spanOf(data)
	size := 2 * r.write.count
	if size == 0 || len(data) != wordsAt+size || int(data[wordsAt-1]) != size {
		return false
	}
	for at := wordsAt; at < len(data); at += 2 {
		r.words = append(r.words, uint16(wordAt(data, at)))
	}
	return true
}

// reply returns the frame that answers a request's frame with the words that were read, or refuses it.
func reply(frame []byte, r request, words []uint16, refusal exception) []byte {
	out := append(make([]byte, 0, maxFrame), frame[:headerBytes]...)
	switch {
	case refusal != 0:
		out = append(out, byte(r.function)|exceptionFlag, byte(refusal))
	case r.reads:
		out = append(out, byte(r.function), byte(2*len(words)))
		for _, word := range words {
			out = binary.BigEndian.AppendUint16(out, word)
		}
	default:
		const functionAndSpan = 5
		out = append(out, frame[headerBytes:][:functionAndSpan]...)
	}
	binary.BigEndian.PutUint16(out[lengthAt:], uint16(len(out)-unitAt))
	return out
}
