package reader

import (
	"slices"
	"strings"
)

// A stream's key is BUS busMark ID detailMark DETAIL ... aliasMark ALIAS, of which only ID must be there.
// A detail is whatever else the protocol tells apart, such as a frame id. An alias is one more name that selects the stream.
const (
	busMark    = "\x1f"
	detailMark = "\x1e"
	aliasMark  = "\x1d"
)

// withoutMarks keeps a log's own text from being taken for the parts of a key. Another control character stands in.
func withoutMarks(text string) string {
	for _, c := range []byte(text) {
		if c >= aliasMark[0] && c <= busMark[0] {
			return marks.Replace(text)
		}
	}
	return text
}

var marks = strings.NewReplacer(busMark, "\x1a", detailMark, "\x1a", aliasMark, "\x1a")

// Name is how a stream is shown and selected.
type Name struct {
	// Shown has the bus if the log has several, and those details in which streams of one id differ.
	Shown string
	// Broad are names that the stream may share with others: without its details, or as an older release had it.
	Broad []string
	// OnAnyBus is the id alone.
	OnAnyBus string
	// Bus is empty unless the stream is on a CAN bus.
	Bus string
	// CAN is nil unless the stream is that of one id of classic CAN or CAN FD.
	CAN *CANID
}

// A table's ids keep their spelling, so these details give their format. The second is never shown.
const extendedDetail, standardDetail = "extended", ""

// canIDOf reads back the id in the key of a stream on a CAN bus.
func canIDOf(text string, details []string) *CANID {
	id, ok := parseID(text, 16)
	if !ok {
		return nil
	}
	return &CANID{id & largestExtended, id > largestStandard || slices.Contains(details, extendedDetail) ||
		len(text) == len("00000000") && isHex(text) && !slices.Contains(details, standardDetail)}
}

// Names spells the keys of all of a log's streams.
func Names(keys []string) []Name {
	buses, streams, details := map[string]bool{}, map[string]int{}, map[[2]string]int{}
	var parts []string // reused, since a log may have very many streams
	split := func(key string) (stem string, details []string, alias string) {
		key, alias, _ = strings.Cut(key, aliasMark)
		parts = slices.AppendSeq(parts[:0], strings.SplitSeq(key, detailMark))
		return parts[0], parts[1:], alias
	}
	for _, key := range keys {
		stem, own, _ := split(key)
		if bus, _, onBus := strings.Cut(stem, busMark); onBus {
			buses[bus] = true
		}
		streams[stem]++
		for _, detail := range own {
			details[[2]string{stem, detail}]++
		}
	}
	names := make([]Name, len(keys))
	for i, key := range keys {
		stem, own, alias := split(key)
		bus, id, onBus := strings.Cut(stem, busMark)
		if !onBus {
			bus, id = "", stem
		}
		broad := id
		if bus != "" && len(buses) > 1 {
			broad = bus + " " + id
		}
		var can *CANID
		if onBus {
			can = canIDOf(id, own)
		}
		own = slices.DeleteFunc(own, func(detail string) bool {
			return detail == standardDetail || details[[2]string{stem, detail}] == streams[stem]
		})
		names[i] = Name{Shown: broad, OnAnyBus: id, Bus: bus, CAN: can}
		if len(own) > 0 {
			names[i].Shown, names[i].Broad = broad+" "+strings.Join(own, " "), []string{broad}
		}
		if alias != "" {
			names[i].Broad = append(names[i].Broad, alias)
		}
	}
	return names
}
