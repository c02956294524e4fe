package recording

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// Extension ends the name of a recording's file.
const Extension = ".ltrec"

// MaxFileBytes bounds the file of a recording.
const MaxFileBytes = 1 << 30

const (
	magic   = "ltune recording "
	version = "1\n"
)

// Builder collects packets for a recording. Make one with NewBuilder.
type Builder struct {
	file    []byte
	streams int
	packets int
	last    int64
}

// NewBuilder starts a recording of the given streams. Errors match param.ErrInvalid.
func NewBuilder(streams []Stream) (*Builder, error) {
	if len(streams) > MaxStreams {
		return nil, param.Invalidf("%d streams are more than the limit of %d for a recording; leave some out", len(streams), MaxStreams)
	}
	b := &Builder{file: binary.AppendUvarint([]byte(magic+version), uint64(len(streams))), streams: len(streams)}
	for _, s := range streams {
		if err := param.CheckGroupName(s.Group); err != nil {
			return nil, err
		}
		class := byte(0)
		if s.Events {
			class = 1
		}
		b.file = append(append(b.file, class, byte(len(s.Group))), s.Group...)
	}
	return b, nil
}

// Add appends a packet of a stream, by its index. Times are in ns from the start, and must not fall.
func (b *Builder) Add(time int64, stream int, bits uint32) error {
	switch b.packets++; {
	case b.packets > MaxPackets:
		return param.Invalidf("a recording holds at most %d packets; use a part of the log", MaxPackets)
	case time < b.last || time > MaxDuration:
		return param.Invalidf("packet %d: its time of %d ns is before the last one, or after ten years", b.packets, time)
	case stream < 0 || stream >= b.streams:
		return param.Invalidf("packet %d: there is no stream %d", b.packets, stream)
	}
	b.file = binary.AppendUvarint(b.file, uint64(time-b.last))
	b.file = binary.AppendUvarint(b.file, uint64(stream))
	b.file = binary.AppendUvarint(b.file, uint64(bits))
	b.last = time
	return nil
}

// File returns the bytes of the recording's file, for Decode or for the disk. Call it once, after the last packet.
func (b *Builder) File() []byte {
	sum := sha256.Sum256(b.file)
	return append(b.file, sum[:]...)
}

// DigestOf returns the digest that a file from Builder ends with, as Recording.Digest gives it.
func DigestOf(file []byte) string { return hex.EncodeToString(file[max(len(file)-sha256.Size, 0):]) }

// Decode reads a recording's file and checks all of it. Errors match param.ErrInvalid.
func Decode(file string) (*Recording, error) {
	rest, isRecording := strings.CutPrefix(file, magic)
	switch {
	case !isRecording:
		return nil, param.Invalidf("it is not a recording; ltune fit writes one from a log")
	case len(rest) >= len(version) && !strings.HasPrefix(rest, version):
		return nil, param.Invalidf("it is in a newer format of recordings; update ltune")
	case len(rest) < len(version)+sha256.Size:
		return nil, errAltered
	}
	content, sum := file[:len(file)-sha256.Size], file[len(file)-sha256.Size:]
	hash := sha256.New()
	for part := content; part != ""; part = part[min(len(part), 1<<16):] { // in parts, which spares a copy of the whole
		hash.Write([]byte(part[:min(len(part), 1<<16)]))
	}
	if string(hash.Sum(nil)) != sum {
		return nil, errAltered
	}
	r := &Recording{file: file, digest: hex.EncodeToString([]byte(sum)), totals: map[Stream]Total{}}
	c := cursor{text: content[len(magic+version):]}
	if !r.readStreams(&c) || !r.readPackets(c) {
		return nil, errAltered
	}
	if r.duration == 0 {
		return nil, param.Invalidf("it spans no time; record for longer")
	}
	r.countBursts()
	return r, nil
}

var errAltered = param.Invalidf("it was altered or cut short; copy it again, or fit the log anew")

// cursor reads a file's content. After a fault it is broken, and reads nothing more.
type cursor struct {
	text   string
	broken bool
}

// number reads an unsigned varint of at most limit.
func (c *cursor) number(limit uint64) uint64 {
	var v uint64
	for i := 0; i < len(c.text) && i < 9; i++ {
		if v |= uint64(c.text[i]&0x7f) << (7 * i); c.text[i] < 0x80 && v <= limit {
			c.text = c.text[i+1:]
			return v
		}
	}
	*c = cursor{broken: true}
	return 0
}

func (r *Recording) readStreams(c *cursor) bool {
	for range c.number(MaxStreams) {
		events := c.number(1) == 1
		length := c.number(math.MaxInt8)
		if length > uint64(len(c.text)) {
			return false
		}
		r.streams, c.text = append(r.streams, Stream{c.text[:length], events}), c.text[length:]
	}
	return !c.broken && len(r.streams) > 0
}

// readPackets counts first, so that ten million packets take no more memory than they need.
func (r *Recording) readPackets(start cursor) bool {
	each := func(visit func(time int64, stream uint16, bits uint32)) bool {
		c, time := start, int64(0)
		for c.text != "" {
			time += int64(c.number(uint64(MaxDuration - time)))
			stream := c.number(uint64(len(r.streams) - 1))
			visit(time, uint16(stream), uint32(c.number(math.MaxUint32)))
		}
		r.duration = time
		return !c.broken
	}
	totals := make([]Total, len(r.streams))
	if !each(func(_ int64, stream uint16, bits uint32) {
		totals[stream].Packets++
		totals[stream].Bits += float64(max(bits, 1))
	}) {
		return false
	}
	counts := map[bool]int{}
	for i, s := range r.streams {
		r.totals[s] = Total{r.totals[s].Packets + totals[i].Packets, r.totals[s].Bits + totals[i].Bits}
		counts[s.Events] += int(totals[i].Packets)
	}
	if counts[false]+counts[true] > MaxPackets {
		return false
	}
	room := func(n int) Packets { return Packets{make([]int64, 0, n), make([]uint32, 0, n), make([]uint16, 0, n)} }
	r.updates, r.events = room(counts[false]), room(counts[true])
	return each(func(time int64, stream uint16, bits uint32) {
		p := &r.updates
		if r.streams[stream].Events {
			p = &r.events
		}
		// Even an empty packet must be served.
		p.Times, p.Bits, p.Streams = append(p.Times, time), append(p.Bits, max(bits, 1)), append(p.Streams, stream)
	})
}
