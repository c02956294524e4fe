package reader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ltune/ltune/sim/param"
)

// maxFrame is the size in bytes of the largest packet.
const maxFrame = 1 << 24

func isPcap(head []byte) bool {
	magics := []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"}
	return len(head) >= 4 && slices.Contains(magics, string(head[:4]))
}

// isPcapng looks at the byte-order mark too, since the first four bytes are blank lines.
func isPcapng(head []byte) bool {
	marks := []string{"\x4d\x3c\x2b\x1a", "\x1a\x2b\x3c\x4d"}
	return len(head) >= 12 && bytes.HasPrefix(head, []byte("\n\r\r\n")) && slices.Contains(marks, string(head[8:12]))
}

// captureParser reads pcap and pcapng.
type captureParser struct {
	name, kind string
	packets    gopacket.ZeroCopyPacketDataSource
	link       layers.LinkType // of a pcap file; pcapng gives one with each packet
	ports      bool
	count      int
	names      map[flow][]byte
	file       rationedReader
}

// rationedReader keeps a damaged length from drawing the rest of the file into memory.
type rationedReader struct {
	io.Reader
	taken int // since the last packet
}

func (r *rationedReader) Read(p []byte) (int, error) {
	if r.taken > 2*maxFrame {
		return 0, fmt.Errorf("a record of more than %d bytes", maxFrame)
	}
	n, err := r.Reader.Read(p)
	r.taken += n
	return n, err
}

func newCaptureParser(r io.Reader, name string, ng, ports bool) (_ Parser, err error) {
	p := &captureParser{name: name, kind: "pcap", ports: ports, names: map[flow][]byte{}, file: rationedReader{Reader: r}}
	defer p.survive(&err)
	if ng {
		p.kind = "pcapng"
		p.packets, err = pcapgo.NewNgReader(&p.file, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	} else {
		var reader *pcapgo.Reader
		if reader, err = pcapgo.NewReader(&p.file); err == nil {
			reader.SetSnaplen(maxFrame)
			p.packets, p.link = reader, reader.LinkType()
		}
	}
	if err != nil {
		return nil, param.Invalidf("%s: the %s header is damaged or cut off (%w); capture or save it again", name, p.kind, err)
	}
	return p, nil
}

// survive turns a panic of pcapgo, which trusts some lengths in the file, into an error.
func (p *captureParser) survive(err *error) {
	if cause := recover(); cause != nil {
		*err = p.damaged(fmt.Errorf("%v", cause))
	}
}

func (p *captureParser) damaged(cause error) error {
	return param.Invalidf("%s: the capture is damaged (%w); cut it before this packet with editcap", p.Place(), cause)
}

func (p *captureParser) Next() (_ Packet, err error) {
	defer p.survive(&err)
	p.count, p.file.taken = p.count+1, 0
	data, info, err := p.packets.ZeroCopyReadPacketData()
	switch {
	case err != nil:
		return Packet{}, p.explain(err, info)
	case info.Length > maxFrame:
		return Packet{}, p.damaged(fmt.Errorf("a length of %d bytes", info.Length))
	case info.Timestamp.IsZero():
		return Packet{}, param.Invalidf("%s: the packet has no time; capture with time stamps", p.Place())
	}
	link := p.link
	if len(info.AncillaryData) > 0 {
		link, _ = info.AncillaryData[0].(layers.LinkType)
	}
	f, known := dissect(link, data, p.ports)
	if !known {
		return Packet{}, param.Invalidf("%s: cannot read link type %d; export the capture from Wireshark as CSV", p.Place(), link)
	}
	size := info.Length
	if f.kind == canFlow {
		size = canLength(data, link)
		f.bus = info.InterfaceIndex
	}
	id, named := p.names[f]
	if !named {
		if len(p.names) == 2*MaxStreams {
			clear(p.names)
		}
		id = []byte(f.String())
		p.names[f] = id
	}
	return Packet{info.Timestamp.UnixNano(), id, uint32(8 * size)}, nil
}

func (p *captureParser) explain(err error, info gopacket.CaptureInfo) error {
	var unreadable *fs.PathError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF) && info.CaptureLength > 0:
		return ErrCutOff
	case errors.Is(err, io.EOF), errors.Is(err, ErrCutOff), errors.As(err, &unreadable):
		return err
	}
	return p.damaged(err)
}

func (p *captureParser) Place() string { return fmt.Sprintf("%s, packet %d", p.name, p.count) }

func (p *captureParser) Format() (string, []string) { return p.kind, nil }
