package reader

import "testing"

func FuzzFrame(f *testing.F) {
	f.Add([]byte("0123456789ab\x08\x00E\x00\x00\x280123456789abcdefghijklmnopqrstuvwxyz"))
	f.Add([]byte("\x88\x03\x00\x000123456789abcdefghijklmnopqr\xaa\xaa\x03\x00\x00\x00\x88\x92\x80\x00"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		for _, link := range []linkType{linkEthernet, linkCooked, linkCooked2, linkNull, linkWiFi, linkRadiotap, linkWPAN, linkWPANTap} {
			if flow, _, known := dissect(link, frame, true); !known || flow.key() == "" {
				t.Errorf("link type %d gave %+v", link, flow)
			}
		}
	})
}
