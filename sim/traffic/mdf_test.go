package traffic

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

var (
	asLogged   = mdfLayout{unfinalized: true}
	transposed = mdfLayout{sorted: true, chunk: 1000, deflate: true, transpose: true}
	mdfLayouts = []mdfLayout{
		asLogged, {unfinalized: true, inRecord: true}, {}, {payloadFirst: true, chunk: 333}, {chunk: 999, deflate: true},
		{sorted: true}, {sorted: true, inRecord: true, deflate: true}, {sorted: true, chunk: 100}, transposed,
	}
	timedBus = ReadOptions{Bitrate: 500, DataBitrate: 2000}
)

// mixedFrames has frames of every kind on two buses.
func mixedFrames(count int) []busFrame {
	rng := rand.New(rand.NewPCG(1, 1))
	frames := make([]busFrame, count)
	for i := range frames {
		kind := rng.IntN(10)
		f := busFrame{us: 5e6 + 1001*int64(i), bus: uint8(1 + i%2), id: 0x120 + rng.Uint32N(3), extended: rng.IntN(3) == 0}
		f.fd, f.switched, f.remote, f.fault = kind < 3, kind < 2, kind == 3, kind == 4
		if f.data = make([]byte, rng.IntN(9)); f.fd {
			f.data = make([]byte, dlcBytes[rng.IntN(len(dlcBytes))])
		}
		for j := range f.data {
			f.data[j] = byte(rng.Uint32() & rng.Uint32())
		}
		frames[i] = f
	}
	return frames
}

func asCandump(frames []busFrame) string {
	var log strings.Builder
	for _, f := range frames {
		id, data := fmt.Sprintf("%03X", f.id), fmt.Sprintf("%X", f.data)
		if f.extended {
			id = "00000" + id
		}
		switch {
		case f.fault:
			id = "20000004"
		case f.remote:
			data = fmt.Sprint("R", len(f.data))
		case f.fd:
			data = fmt.Sprint("#", flagBit(f.switched, 0), data)
		}
		fmt.Fprintf(&log, "(%d.%06d) %d %s#%s\n", f.us/1e6, f.us%1e6, f.bus, id, data)
	}
	return log.String()
}

func gzipped(file []byte) []byte {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = w.Write(file) // writing to memory cannot fail
	_ = w.Close()
	return packed.Bytes()
}

// With a bit rate, the sizes depend on every bit of the payloads.
func TestMDFReadsAsTheSameFramesDoInCandump(t *testing.T) {
	frames := mixedFrames(300)
	for _, opts := range []ReadOptions{{}, timedBus, {Bus: "2", Bitrate: 500, DataBitrate: 2000}} {
		want := mustRead(t, strings.NewReader(asCandump(frames)), opts)
		for _, layout := range mdfLayouts {
			file := mdfLog(layout, frames)
			for _, r := range []io.Reader{bytes.NewReader(file), bytes.NewBuffer(file), bytes.NewReader(gzipped(file))} {
				got := mustRead(t, r, opts)
				if listing(t, got) != listing(t, want) || got.Skipped.ErrorFrames != want.Skipped.ErrorFrames || len(got.Warnings) != len(want.Warnings)+1 {
					t.Errorf("%+v, %+v: %q and\ngot  %.200s\nwant %.200s", layout, opts, got.Warnings, listing(t, got), listing(t, want))
				}
				if opts.Bus == "" && got.Skipped.Status != want.Skipped.ErrorFrames {
					t.Errorf("%+v: %d LIN frames were counted, want %d", layout, got.Skipped.Status, want.Skipped.ErrorFrames)
				}
			}
		}
	}
}

func TestMDFCutAnywhereGivesItsStartOrThePlace(t *testing.T) {
	for _, layout := range mdfLayouts {
		file := mdfLog(layout, mixedFrames(120))
		whole, read := listing(t, mustRead(t, bytes.NewReader(file), ReadOptions{})), 0
		for end := 10; end < len(file); end += 97 {
			log, err := Read(t.Context(), bytes.NewReader(file[:end]), "log", ReadOptions{})
			if err != nil {
				if text := err.Error(); !errors.Is(err, param.ErrInvalid) || !strings.Contains(text, "is cut off") && !layout.unfinalized && !strings.Contains(text, "same time") {
					t.Errorf("%+v, cut at %d: %v", layout, end, err)
				}
				continue
			}
			// Nothing shows that an unfinalized file was cut between two records.
			got := strings.NewReplacer(":1 ", ":", ":2 ", ":")
			if read++; !strings.HasPrefix(got.Replace(whole), got.Replace(listing(t, log))) || listing(t, log) != whole && !warns(log.Warnings, "cut off") && !layout.unfinalized {
				t.Errorf("%+v, cut at %d: %d packets and %q", layout, end, log.Packets, log.Warnings)
			}
			if err := log.Close(); err != nil {
				t.Fatal(err)
			}
		}
		if read == 0 && layout.chunk == 0 && !layout.deflate {
			t.Errorf("%+v: no cut file was read", layout)
		}
	}
	file := mdfLog(asLogged, mixedFrames(120))
	for name, cut := range map[string][]byte{"within a record": file[:len(file)-1], "before blank room": append(file, make([]byte, 50)...)} {
		if log := mustRead(t, bytes.NewReader(cut), ReadOptions{}); !warns(log.Warnings, "cut off") {
			t.Errorf("%s: %q", name, log.Warnings)
		}
	}
}

func TestBadMDFNamesThePlace(t *testing.T) {
	frames := mixedFrames(120)
	// changed overwrites bytes at an offset from the last block of a kind.
	changed := func(layout mdfLayout, kind string, offset int, with func(at int) []byte) []byte {
		file := mdfLog(layout, frames)
		at := bytes.LastIndex(file, []byte("##"+kind))
		copy(file[at+offset:], with(at))
		return file
	}
	to := func(fields ...any) func(int) []byte {
		return func(int) []byte { return pack(binary.LittleEndian, fields...) }
	}
	itself := func(at int) []byte { return pack(binary.LittleEndian, uint64(at)) }
	packed := mdfLayout{deflate: true}
	for want, file := range map[string][]byte{
		"log is an MDF file of version 3":             []byte("MDF     3.30    "),
		"without CAN frames":                          bytes.ReplaceAll(mdfLog(asLogged, frames), []byte("CAN_"), []byte("Sig_")),
		"without a time, an id or a length":           bytes.ReplaceAll(mdfLog(asLogged, frames), []byte(".ID\x00"), []byte(".No\x00")),
		"is part of a list without an end":            changed(asLogged, "DG", 24, itself),
		"is a damaged list":                           changed(mdfLayout{chunk: 500}, "DL", 24, itself),
		"has a record of the unknown kind 9":          append(mdfLog(asLogged, frames), 9),
		"is damaged, and cannot be unpacked":          changed(packed, "DZ", 200, to("damage")),
		"is packed by method 2":                       changed(packed, "DZ", 26, to(uint8(2))),
		"of the limit of 134217728 bytes":             changed(packed, "DZ", 32, to(uint64(1<<40))),
		"stores its data by column":                   changed(mdfLayout{}, "DT", 2, to("DV")),
		"has records that cannot be told apart":       changed(asLogged, "DG", 56, to(uint8(0))),
		"has a frame with the time":                   changed(asLogged, "DT", 25, to(int64(-1))),
		"log, packet 121: the block at byte":          append(mdfLog(asLogged, frames), 9),
		"log: the block at byte 64 is cut off; copy ": mdfLog(asLogged, frames)[:70],
	} {
		if _, err := Read(t.Context(), bytes.NewReader(file), "log", ReadOptions{}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMDFEchoesNeedTheSamePayload(t *testing.T) {
	var frames []busFrame
	for i, data := range []byte{1, 1, 2, 3} {
		frames = append(frames, busFrame{us: 1000 * int64(i), id: 1, sent: i%2 == 0, data: []byte{data}})
	}
	for _, layout := range mdfLayouts {
		if got := listing(t, mustRead(t, bytes.NewReader(mdfLog(layout, frames)), ReadOptions{})); got != "0:001:8 2:001:8 3:001:8" {
			t.Errorf("%+v: got %s", layout, got)
		}
	}
}

func TestLongMDFFromAPipeLeavesNoCopy(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	frames := slices.Repeat(mixedFrames(1), 120_000)
	for i := range frames {
		frames[i].us, frames[i].remote, frames[i].fault = int64(i), false, false
	}
	file := mdfLog(mdfLayout{unfinalized: true, inRecord: true}, frames)
	log := mustRead(t, bytes.NewBuffer(file), ReadOptions{})
	if left, _ := os.ReadDir(folder); log.Packets != len(frames) || len(left) > 0 {
		t.Errorf("%d packets, and %v is left", log.Packets, left)
	}
	t.Setenv("TMPDIR", folder+"/missing")
	if _, err := Read(t.Context(), bytes.NewBuffer(file), "log", ReadOptions{}); err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("without room for a copy: %v", err)
	}
	mustRead(t, bytes.NewReader(file), ReadOptions{}) // a file needs none
}

func FuzzMDF(f *testing.F) {
	for _, layout := range mdfLayouts {
		f.Add(mdfLog(layout, mixedFrames(12)))
	}
	f.Fuzz(checkAnyFile)
}

// asammdf counts the same frames in this file.
func TestPublicCANedgeLog(t *testing.T) {
	fit := publicLog(t, "j1939_canedge.mf4")
	if s := fit.stream(t, "1 0CF00400"); fit.Log.Packets != 1815 || len(fit.Streams) != 16 || s.Packets != 577 || !near(fit.Log.Duration, 186_120.6, 1e-6) {
		t.Errorf("%d packets of %d streams in %g ms, with %+v", fit.Log.Packets, len(fit.Streams), fit.Log.Duration, s)
	}
}
