package reader

import (
	"testing"

	"github.com/gopacket/gopacket/layers"
)

// Next would report a panic here as a damaged file.
func FuzzFrame(f *testing.F) {
	f.Add([]byte("0123456789ab\x08\x00E\x00\x00\x280123456789abcdefghijklmnopqrstuvwxyz"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		for _, link := range []layers.LinkType{layers.LinkTypeEthernet, layers.LinkTypeLinuxSLL, layers.LinkTypeLinuxSLL2, layers.LinkTypeNull, linkSocketCAN} {
			if flow, _ := dissect(link, frame, true); flow.String() == "" || flow.kind == canFlow && canLength(frame, link) < 0 {
				t.Errorf("link type %d gave %+v", link, flow)
			}
		}
	})
}
