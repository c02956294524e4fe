package recording_test

import (
	"crypto/sha256"
	"errors"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

var streams = []recording.Stream{{Group: "fast"}, {Group: "alarms", Events: true}}

func sampleFile(t testing.TB) string {
	b, err := recording.NewBuilder(streams)
	if err == nil {
		err = errors.Join(b.Add(0, 0, 64), b.Add(5, 1, 0), b.Add(5, 1, 800), b.Add(3e9, 0, 64), b.Add(4e9, 1, 8))
	}
	if err != nil {
		t.Fatal(err)
	}
	return string(b.File())
}

// testdata/v1.ltrec stands for files in the field: it is never rewritten.
func TestVersion1StaysReadable(t *testing.T) {
	file, err := os.ReadFile("testdata/v1.ltrec")
	if err != nil || string(file) != sampleFile(t) {
		t.Fatalf("the builder writes other bytes, or %v", err)
	}
	r, err := recording.Decode(string(file))
	if err != nil {
		t.Fatal(err)
	}
	events := recording.Packets{Times: []int64{5, 5, 4e9}, Bits: []uint32{1, 800, 8}, Streams: []uint16{1, 1, 1}}
	if !reflect.DeepEqual(r.Events(), events) || !slices.Equal(r.Streams(), streams) || r.Len() != 5 || r.Duration() != 4000 || r.Bursts() != 2 ||
		r.Total(streams[0]) != (recording.Total{Packets: 2, Bits: 128}) || r.Digest() != recording.DigestOf(file) {
		t.Errorf("got %+v", r)
	}
}

func TestEveryCutAndFlipIsRefused(t *testing.T) {
	file := sampleFile(t)
	for i := range len(file) {
		flipped := []byte(file)
		flipped[i] ^= 1 << (i % 8)
		for _, damaged := range []string{file[:i], string(flipped)} {
			if _, err := recording.Decode(damaged); !errors.Is(err, param.ErrInvalid) {
				t.Errorf("at byte %d: %v", i, err)
			}
		}
	}
}

// FuzzDecode repairs the checksum, to reach what lies behind it.
func FuzzDecode(f *testing.F) {
	file := sampleFile(f)
	f.Add([]byte(file[:len(file)-sha256.Size]))
	f.Fuzz(func(t *testing.T, content []byte) {
		sum := sha256.Sum256(content)
		r, err := recording.Decode(string(content) + string(sum[:]))
		if err == nil && (!slices.IsSorted(r.Events().Times) || !slices.IsSorted(r.Updates().Times)) || err != nil && !errors.Is(err, param.ErrInvalid) {
			t.Errorf("got %+v, %v", r, err)
		}
	})
}
