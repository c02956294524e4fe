package spec

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// The key of the streams, and the keys of each.
const (
	keyStreams                  = "streams"
	keyKey, keyGroup, keyEvents = "key", "group", "events"
	keySensor, keyFrames        = "sensor", "frames"
)

var (
	eventsDef = param.Def{Name: keyEvents, Choices: param.Drop.Choices}
	sensorDef = param.Def{Name: keySensor, Unit: param.Count, Max: param.Sensors.Max - 1}
	framesDef = param.Def{Name: keyFrames, Unit: param.Count, Min: 1, Max: param.Sensors.Max}
)

// decodeStreams keeps each name as it is written, since a name is a log's text and not a key of ours.
func (d *decoder) decodeStreams(streams entry) error {
	if kind := streams.value.kind; kind != mapNode && kind != nullNode {
		return d.source.errorf(streams.line, "%s takes names with keys, as in %q",
			keyStreams, "speed: {key: 0x1A0, group: fast, sensor: 0}")
	}
	var lines []int
	for pair := range slices.Chunk(streams.value.items, 2) {
		stream, err := d.decodeStream(entry{pair[0].text, pair[0].line, pair[1]})
		if err != nil {
			return err
		}
		d.spec.Streams, lines = append(d.spec.Streams, stream), append(lines, pair[0].line)
	}
	if faulty, err := d.spec.checkStreams(); err != nil {
		return d.at(lines[faulty], err)
	}
	return nil
}

func (d *decoder) decodeStream(of entry) (lut.Stream, error) {
	stream := lut.Stream{Name: of.key, Key: lut.StreamKey(of.key)}
	entries, err := d.entries(of, "group: fast")
	if err != nil {
		return stream, err
	}
	for _, e := range entries {
		var number float64
		switch e.key {
		case keyKey:
			stream.Key, err = d.streamKey(e)
		case keyGroup:
			stream.Group, err = d.shortText(e.key, e.value)
			stream.Group = param.Canonical(stream.Group)
		case keyEvents:
			number, err = d.number(eventsDef, e.value)
			stream.Events = number != 0
		case keySensor:
			number, err = d.number(sensorDef, e.value)
			stream.Sensor = int(number)
		case keyFrames:
			number, err = d.number(framesDef, e.value)
			stream.Frames = int(number)
		default:
			err = d.unknownKey(e, []string{keyKey, keyGroup, keyEvents, keySensor, keyFrames})
		}
		if err != nil {
			return stream, err
		}
	}
	return stream, nil
}

func (d *decoder) streamKey(e entry) (uint32, error) {
	text, err := d.shortText(e.key, e.value)
	if err != nil {
		return 0, err
	}
	digits, base := text, 10
	if hex, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		digits, base = hex, 16
	}
	key, err := strconv.ParseUint(digits, base, 32)
	if err != nil {
		return 0, d.source.errorf(e.line, "key: cannot read %.40q; write a whole number up to %#x, as 416 or 0x1A0",
			text, uint32(math.MaxUint32))
	}
	return uint32(key), nil
}

// checkStreams also returns which stream is at fault.
func (s Spec) checkStreams() (faulty int, err error) {
	if len(s.Streams) > lut.MaxStreams {
		return lut.MaxStreams, param.Invalidf("%d streams are more than the limit of %d; leave some out",
			len(s.Streams), lut.MaxStreams)
	}
	var groups []string
	for _, g := range s.Plant.Groups {
		groups = append(groups, g.Name)
	}
	// Streams may share a key that they state, but not by an accident of hashing, and only one of them gets the events.
	named, hashed, ofEvents := map[string]bool{}, map[uint32]string{}, map[uint32]string{}
	for i, stream := range s.Streams {
		implied := stream.Key == lut.StreamKey(stream.Name)
		group := slices.Index(groups, stream.Group)
		switch {
		case stream.Name == "" || !utf8.ValidString(stream.Name) || !printableName(stream.Name):
			err = fmt.Errorf("write a name of 1 to %d printable characters", longestName)
		case named[stream.Name]:
			err = errors.New("it is given twice; remove one")
		case implied && hashed[stream.Key] != "":
			err = fmt.Errorf("its name gives the same key as %.60q; give one of them a key", hashed[stream.Key])
		case stream.Events && ofEvents[stream.Key] != "":
			err = fmt.Errorf("stream %.60q already takes the events with key %#x; remove one", ofEvents[stream.Key], stream.Key)
		case groups == nil && stream.Group != "":
			err = errors.New("this plant has no sensor groups; remove its group")
		case groups != nil && group < 0:
			err = fmt.Errorf("unknown group %q; %s", stream.Group, param.Suggest(stream.Group, groups))
		case stream.Events && (stream.Sensor != 0 || stream.Frames > 1):
			err = errors.New("a stream of events has no sensor and no frames; remove them, or remove events")
		case group >= 0 && s.Plant.Groups[group].Foreign != sim.NotForeign:
			err = fmt.Errorf("group %s is foreign, so the scheduler never sees it; remove the stream", stream.Group)
		case group >= 0 && !stream.Events && !sendsUpdates(s.Plant, group):
			err = fmt.Errorf("group %s sends no updates; add \"events: true\", or name another group", stream.Group)
		default:
			err = cmp.Or(sensorDef.Check(float64(stream.Sensor)), framesDef.Check(float64(cmp.Or(stream.Frames, 1))))
		}
		if err != nil {
			return i, param.Invalidf("stream %.60q: %w", stream.Name, err)
		}
		if named[stream.Name] = true; implied {
			hashed[stream.Key] = stream.Name
		}
		if stream.Events {
			ofEvents[stream.Key] = stream.Name
		}
	}
	return 0, nil
}

// sendsUpdates trusts a recording, whose groups only describe it.
func sendsUpdates(p sim.Plant, group int) bool {
	return p.Recording != nil || p.Groups[group].Period > 0
}

func printableName(name string) bool {
	return utf8.RuneCountInString(name) <= longestName && !strings.ContainsFunc(name, unicode.IsControl)
}

// canonicalStreams orders the streams by key, so that only the order of those with one key changes a digest.
func canonicalStreams(streams []lut.Stream) string {
	var all jsonObject
	byKey := func(a, b lut.Stream) int { return cmp.Compare(a.Key, b.Key) }
	for _, stream := range slices.SortedStableFunc(slices.Values(streams), byKey) {
		var fields jsonObject
		fields.add(keyKey, strconv.FormatUint(uint64(stream.Key), 10))
		if stream.Group != "" {
			fields.add(keyGroup, strconv.Quote(stream.Group))
		}
		if stream.Events {
			fields.add(keyEvents, "true")
		} else {
			fields.add(keySensor, strconv.Itoa(stream.Sensor))
		}
		if stream.Frames > 1 {
			fields.add(keyFrames, strconv.Itoa(stream.Frames))
		}
		name, _ := json.Marshal(stream.Name) // a string always marshals
		all = append(all, string(name)+":"+fields.String())
	}
	return all.String()
}
